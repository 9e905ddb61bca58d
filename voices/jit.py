"""How every kernel is compiled and cached.

numba checks only the file that defines a function, so it would keep running a stale copy of a
callee or a constant from another file. Here each module's cache folder is named after a digest of
all the source that its kernels can reach: its own, and all that it imports from Vapar.
"""

import contextlib
import functools
import gc
import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from . import pieces

Floats: TypeAlias = NDArray[np.floating[Any]]
Real: TypeAlias = float | np.floating[Any]
Record: TypeAlias = Any  # one element of a record dtype, whose fields numba reads as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_STALE_S = 14 * 86_400
# NaN and infinity keep their meaning, so that the guards against them survive optimisation.
_FASTMATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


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
def _cache_folder(module: str, source: str) -> Path:
    reached, waiting = {source}, [source]
    while waiting:
        waiting += (new := set(_read(waiting.pop())[1]) - reached)
        reached |= new
    digests = [numba.__version__.encode(), *sorted(_read(each)[0] for each in reached)]
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("vapar")
    folder = Path(base, module, hashlib.sha256(b"".join(digests)).hexdigest()[:16])
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        for other in folder.parent.iterdir():
            if other.stat().st_mtime < time.time() - _STALE_S:
                shutil.rmtree(other, ignore_errors=True)
    return folder


@contextlib.contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[bool]:
    """Point numba at the function's cache folder, and tell whether that can be written."""
    folder = _cache_folder(function.__module__, function.__code__.co_filename)
    with global_compiler_lock:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield os.access(folder, os.W_OK)
        finally:
            numba.config.CACHE_DIR = before


@contextlib.contextmanager
def _not_collecting() -> Iterator[None]:
    """Full collections among numba's many objects would take a fifth of a compile."""
    before = gc.get_threshold()
    gc.set_threshold(50_000, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


class _Kernel:
    """Compiled code takes it in as a piece. A call from Python compiles it whole, and caches it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options = function, options

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return pieces.type_of(self.py_func, self._options)

    @functools.cached_property
    def whole(self) -> Any:
        with _cache_for(self.py_func) as writable:
            return numba.njit(cache=writable, no_cfunc_wrapper=True, **self._options)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self.whole(*arguments)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"fastmath": _FASTMATH, "error_model": "numpy"}
    return cast(Function, _Kernel(function, options))


def kernel(function: Function) -> Function:
    """Compile for the audio path. With numba's runtime off, code that allocates cannot compile."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A `kernel` that is never a call, so that the lanes that it takes stay in registers."""
    return _compile(function, _nrt=False, forceinline=True)


def nogil_kernel(function: Function) -> Function:
    """A `kernel` that runs long, and lets other Python threads run meanwhile."""
    return _compile(function, _nrt=False, nogil=True)


def offline_kernel(function: Function) -> Function:
    """Compile for work outside the audio path, which may allocate."""
    return _compile(function, nogil=True)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, as a C function; the result has its `address`."""
    with _cache_for(function) as writable, _not_collecting():
        return numba.cfunc(signature, cache=writable, error_model="numpy", _nrt=False)(function)


def new_record(dtype: np.dtype[Any]) -> Record:
    """One zeroed record, with its fields as attributes, at a cache line's start."""
    memory = np.zeros(dtype.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + dtype.itemsize].view(dtype).view(np.recarray)[0]


def record_dtype(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A record dtype laid out like a C struct, from (name, type[, shape]) fields."""
    return np.dtype(list(fields), align=True)


def lined_dtype(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A `record_dtype` that fills whole cache lines, so that each of an array starts on one."""
    spare = -record_dtype(*fields).itemsize % 64
    return record_dtype(*fields, ("padding", np.uint8, (spare or 64,)))


def address_of(record: Record) -> int:
    """Where a `new_record` lies. The address is good for as long as the record is kept."""
    return int(record.base.ctypes.data)
