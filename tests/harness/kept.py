"""The files of every kind and format version that the tests keep."""

import lzma
import shutil
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "tests" / "kept"


def unpack(version: str, to: Path) -> Path:
    """The models' weights repeat, so that they compress to little."""
    shutil.copytree(FOLDER / version, to, dirs_exist_ok=True)
    for packed in to.glob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    return to
