"""The decorators that compile Python functions with numba."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba

from . import cache, deferred_compile

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, so that the guards against them survive optimisation.
_FASTMATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


@contextlib.contextmanager
def _fewer_collections() -> Iterator[None]:
    """Collect garbage seldom. Among numba's many objects, that would take a fifth of a compile."""
    thresholds = gc.get_threshold()
    gc.set_threshold(500_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextlib.contextmanager
def _remembered_record_names() -> Iterator[None]:
    """Spell each record type out only once. numba does so at most uses, for debugging messages."""
    spell_out = numba.types.Record.__repr__
    numba.types.Record.__repr__ = functools.cache(spell_out)
    try:
        yield
    finally:
        numba.types.Record.__repr__ = spell_out


class _Kernel:
    """A function that is compiled when it is first needed.

    A compiled caller links its code in, as `deferred_compile` describes. A call from Python
    compiles it as an entry point of its own, which is kept in the cache.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = options | {"fastmath": _FASTMATH, "error_model": "numpy"}

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """The type that numba gives this function where compiled code calls it."""
        return deferred_compile.deferred_type(self.py_func, self._options)

    @functools.cached_property
    def dispatcher(self) -> Any:
        """The numba dispatcher that serves calls from Python."""
        with cache.directed_for(self.py_func) as writable:
            return self._new_dispatcher(cached=writable)

    def _new_dispatcher(self, cached: bool) -> Any:
        """Return a numba dispatcher, which uses the cache on disk if `cached` is set."""
        return numba.njit(cache=cached, no_cfunc_wrapper=True, **self._options)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        """Run the compiled function. If the cache fails, compile without the cache."""
        try:
            return self.dispatcher(*arguments)
        except cache.ERRORS as error:  # Compiled code itself never raises these.
            cache.discard(self.py_func, error)
            self.dispatcher = self._new_dispatcher(cached=False)
            return self.dispatcher(*arguments)


class _PythonOrKernel(_Kernel):
    """A kernel that stays plain Python when Python calls it."""

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def kernel(function: Function) -> Function:
    """Compile for the audio path. With numba's runtime off, code that allocates cannot compile."""
    return cast(Function, _Kernel(function, {"_nrt": False}))


def inlined(function: Function) -> Function:
    """Compile a `kernel` into each of its callers, so that SIMD values stay in registers."""
    return cast(Function, _Kernel(function, {"_nrt": False, "forceinline": True}))


def nogil_kernel(function: Function) -> Function:
    """Compile a `kernel` that runs for long, and lets other Python threads run meanwhile."""
    return cast(Function, _Kernel(function, {"_nrt": False, "nogil": True}))


def offline_kernel(function: Function) -> Function:
    """Compile for work outside the audio path, which may allocate."""
    return cast(Function, _Kernel(function, {"nogil": True}))


def python_or_kernel(function: Function) -> Function:
    """Share a formula: it is `inlined` in a kernel, and plain Python and NumPy elsewhere."""
    return cast(Function, _PythonOrKernel(function, {"_nrt": False, "forceinline": True}))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, as a C function of this numba signature. The result has an `address`."""
    compiler = functools.partial(numba.cfunc, signature, error_model="numpy", _nrt=False)
    with cache.directed_for(function) as writable, _fewer_collections(), _remembered_record_names():
        try:
            return compiler(cache=writable)(function)
        except cache.ERRORS as error:
            cache.discard(function, error)
            return compiler(cache=False)(function)
