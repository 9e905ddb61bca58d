"""The cache of compiled code on disk.

numba checks only the file that defines a function, so it would keep running a stale copy of a
callee or a constant from another file. Here each module's cache folder is named after a digest of
all the source that its kernels can reach: its own, and all that it imports from Vapar.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock

STALE_S = 14 * 86_400  # A folder that has gone unused for this long is deleted.
ERRORS = (OSError, EOFError, pickle.UnpicklingError)  # A full disk or a damaged file raises these.
_RELATIVE_IMPORT = re.compile(r"^[ \t]*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def home() -> Path:
    """Return the folder that holds the whole cache."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("vapar"))


@functools.cache
def _scan(source: str) -> tuple[bytes, list[str]]:
    """Return a source file's digest, and the files that its relative imports name."""
    text = Path(source).read_text("utf-8")
    imported = []
    for dots, package, names in _RELATIVE_IMPORT.findall(text):
        stem = os.path.join(Path(source).parents[len(dots) - 1], *package.split("."))
        for name in re.findall(r"\w+", names):
            # The name is a module, a package, or something that a module or a package defines.
            candidates = (
                os.path.join(stem, f"{name}.py"),
                os.path.join(stem, name, "__init__.py"),
                f"{stem}.py",
                os.path.join(stem, "__init__.py"),
            )
            imported.append(os.path.normpath(next(filter(os.path.isfile, candidates), source)))
    return hashlib.sha256(text.encode()).digest(), imported


def source_digest(source: str) -> str:
    """Return a digest of numba's version, a source file, and every file that the file reaches."""
    reached, unscanned = {source}, [source]
    while unscanned:
        new = set(_scan(unscanned.pop())[1]) - reached
        unscanned += new
        reached |= new
    digests = [numba.__version__.encode(), *sorted(_scan(file)[0] for file in reached)]
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@functools.cache
def _folder(module: str, source: str) -> Path | None:
    """Return a module's cache folder, or None if it cannot be written. Delete its stale ones."""
    folder = home() / module / source_digest(source)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        _warn_unwritable(error)
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
        for other in folder.parent.iterdir():
            if other.stat().st_mtime < time.time() - STALE_S:
                shutil.rmtree(other, ignore_errors=True)
    return folder


@contextlib.contextmanager
def directed_for(function: Callable[..., Any]) -> Iterator[bool]:
    """Point numba's cache at the function's folder, and yield whether that can be written."""
    folder = _folder(function.__module__, function.__code__.co_filename)
    with global_compiler_lock:
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or "")
        try:
            yield folder is not None
        finally:
            numba.config.CACHE_DIR = previous


def discard(function: Callable[..., Any], error: Exception) -> None:
    """Delete a function's cached files after one of `ERRORS`, so that the next start is clean."""
    if folder := _folder(function.__module__, function.__code__.co_filename):
        for file in folder.glob(f"*/*{function.__name__}-*"):
            with contextlib.suppress(OSError):
                file.unlink()
    if isinstance(error, OSError):
        _warn_unwritable(error)


def _warn_unwritable(error: OSError) -> None:
    """Tell the user that compiled code cannot be kept."""
    warnings.warn(
        f"Cannot write in {home()} ({error.strerror}), so every start will compile again. "
        "Set NUMBA_CACHE_DIR to a folder with room.",
        UserWarning,
        1,
    )
