"""Atomic file writes: a failed write never damages the file that it would have replaced."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from .errors import VaparError


def check_writable(path: Path) -> None:
    """Raise `VaparError` if a file cannot be written at this path. Call it before long work."""
    folder = Path(os.path.realpath(path)).parent
    if os.path.exists(path) and not os.path.isfile(path):
        raise VaparError(f"cannot write {path}: it is a folder or a device; name a file")
    if not os.path.isdir(folder):
        raise VaparError(f"cannot write {path}: the folder {folder} does not exist; create it")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise VaparError(f"cannot write {path}: permission denied; choose another place")


def temp_path_for(path: Path) -> Path:
    """Return a new, random path in the same folder as `path`, after following symbolic links."""
    target = Path(os.path.realpath(path))
    return target.with_name(f"{target.stem[:40]}.{secrets.token_hex(4)}.partial")


def move_into_place(temp_path: Path, path: Path) -> None:
    """Flush a temporary file to the disk, and then rename it atomically to `path`."""
    with temp_path.open("rb+") as file:
        os.fsync(file.fileno())
    os.replace(temp_path, os.path.realpath(path))


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` only if the block succeeds.

    The temporary file is deleted on any failure, and an `OSError` is raised as a `VaparError`.
    """
    check_writable(path)
    temp_path = temp_path_for(path)
    try:
        yield temp_path
        move_into_place(temp_path, path)
    except OSError as error:
        raise VaparError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        temp_path.unlink(missing_ok=True)
