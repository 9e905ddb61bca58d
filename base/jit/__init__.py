"""How every kernel is compiled, and the records that kernels work on."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from . import cache, deferred_compile

Floats: TypeAlias = NDArray[np.floating[Any]]
Real: TypeAlias = float | np.floating[Any]
Record: TypeAlias = Any  # one element of a record dtype, whose fields numba reads as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, so that the guards against them survive optimisation.
_FASTMATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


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
        return deferred_compile.deferred_type(self.py_func, self._options)

    @functools.cached_property
    def whole(self) -> Any:
        with cache.aimed_at(self.py_func) as writable:
            return self._dispatcher(writable)

    def _dispatcher(self, cached: bool) -> Any:
        return numba.njit(cache=cached, no_cfunc_wrapper=True, **self._options)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.whole(*arguments)
        except cache.FAULTS as fault:  # which compiled code itself never raises
            cache.give_up(self.py_func, fault)
            self.whole = self._dispatcher(False)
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
    make = functools.partial(numba.cfunc, signature, error_model="numpy", _nrt=False)
    with cache.aimed_at(function) as writable, _not_collecting():
        try:
            return make(cache=writable)(function)
        except cache.FAULTS as fault:
            cache.give_up(function, fault)
            return make(cache=False)(function)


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
