"""The compatibility files in `tests/kept/`: one of every kind, for each format version."""

import lzma
import shutil
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "tests" / "kept"


def unpack(version: str, destination: Path) -> Path:
    """Copy one version's files to `destination`, decompress the models, and return that folder.

    The models are stored with xz. Their weights repeat, so they compress to very little.
    """
    shutil.copytree(FOLDER / version, destination, dirs_exist_ok=True)
    for packed in destination.glob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    return destination
