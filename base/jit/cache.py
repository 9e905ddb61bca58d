"""Where compiled code is kept.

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

STALE_S = 14 * 86_400
FAULTS = (OSError, EOFError, pickle.UnpicklingError)  # of a full disk, or of a damaged file
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def home() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("vapar"))


@functools.cache
def _read(source: str) -> tuple[bytes, list[str]]:
    """A file's digest, and the files that it imports at its top."""
    text, imported = Path(source).read_text("utf-8"), []
    for dots, package, names in _IMPORT.findall(text):
        place = os.path.join(Path(source).parents[len(dots) - 1], *package.split("."))
        for name in re.findall(r"\w+", names):
            files = os.path.join(place, f"{name}.py"), f"{place}.py", f"{place}/__init__.py"
            imported += [os.path.normpath(next(filter(os.path.isfile, files), source))]
    return hashlib.sha256(text.encode()).digest(), imported


@functools.cache
def _folder(module: str, source: str) -> Path | None:
    """None if it cannot be written."""
    reached, waiting = {source}, [source]
    while waiting:
        waiting += (new := set(_read(waiting.pop())[1]) - reached)
        reached |= new
    digests = [numba.__version__.encode(), *sorted(_read(each)[0] for each in reached)]
    folder = home() / module / hashlib.sha256(b"".join(digests)).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        _remark(error)
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
        for other in folder.parent.iterdir():
            if other.stat().st_mtime < time.time() - STALE_S:
                shutil.rmtree(other, ignore_errors=True)
    return folder


@contextlib.contextmanager
def aimed_at(function: Callable[..., Any]) -> Iterator[bool]:
    """Point numba at the function's folder, and tell whether that can be written."""
    folder = _folder(function.__module__, function.__code__.co_filename)
    with global_compiler_lock:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
        try:
            yield folder is not None
        finally:
            numba.config.CACHE_DIR = before


def give_up(function: Callable[..., Any], fault: Exception) -> None:
    """After one of `FAULTS`. The next start has a fresh try."""
    if folder := _folder(function.__module__, function.__code__.co_filename):
        for file in folder.glob(f"*/*{function.__name__}-*"):
            with contextlib.suppress(OSError):
                file.unlink()
    if isinstance(fault, OSError):
        _remark(fault)


def _remark(error: OSError) -> None:
    warnings.warn(
        f"Cannot write in {home()} ({error.strerror}), so every start will compile again. "
        "Set NUMBA_CACHE_DIR to a folder with room.",
        UserWarning,
        1,
    )
