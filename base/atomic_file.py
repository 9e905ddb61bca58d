"""Writing a file so that a failure never harms the one that is there."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from .errors import VaparError


def check_writable(path: Path) -> None:
    """Fail now, not after minutes of work, if a file cannot be written there."""
    folder = Path(os.path.realpath(path)).parent
    if os.path.exists(path) and not os.path.isfile(path):
        raise VaparError(f"cannot write {path}: it is a folder or a device; name a file")
    if not os.path.isdir(folder):
        raise VaparError(f"cannot write {path}: the folder {folder} does not exist; create it")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise VaparError(f"cannot write {path}: permission denied; choose another place")


def temp_path_for(path: Path) -> Path:
    """A new name on the same disk."""
    target = Path(os.path.realpath(path))
    return target.with_name(f"{target.stem[:40]}.{secrets.token_hex(4)}.partial")


def move_into_place(draft: Path, path: Path) -> None:
    with draft.open("rb+") as written:
        os.fsync(written.fileno())
    os.replace(draft, os.path.realpath(path))


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block succeeds."""
    check_writable(path)
    draft = temp_path_for(path)
    try:
        yield draft
        move_into_place(draft, path)
    except OSError as error:
        raise VaparError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
