"""Machine operations that numba lacks: pointers, atomics, C calls, a clock and a sleep.

The wall clock and the sleep are CPython's own C functions, which work without the interpreter's
lock and are the same on every system. Only compiled code can call these, on any thread.
"""

import ctypes
import platform
import sys
import time
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_POINTER = ir.IntType(8).as_pointer()
_X86 = platform.machine().lower() in ("x86_64", "amd64")
HAS_THREAD_CLOCK = hasattr(time, "CLOCK_THREAD_CPUTIME_ID")  # That of Windows is too coarse.
_FLUSH_TO_ZERO = 0x8040  # the FTZ and DAZ bits of MXCSR

# PortAudio's PaStreamCallback: input, output, frames, times, status flags, user data.
_ULONG = from_dtype(np.dtype(ctypes.c_ulong))
CALLBACK = types.intc(types.intp, types.intp, _ULONG, types.intp, _ULONG, types.intp)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call to the C function or LLVM intrinsic of this name."""
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


@intrinsic
def floats_at(_: Any, address: Any) -> Any:
    """Return a pointer to the float32 values at an address, to be indexed like an array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.FloatType().as_pointer())

    return types.CPointer(types.float32)(types.intp), generate


@intrinsic
def acquire(_: Any, cursor: Any) -> Any:
    """Return a cursor's count. All that its writer stored before `release` is then visible."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.bitcast(arguments[0], _INT64.as_pointer()), "acquire", 8)

    return types.int64(cursor), generate


@intrinsic
def release(_: Any, cursor: Any, count: Any) -> Any:
    """Set a cursor's count, and publish all that this thread has stored before."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(arguments[0], _INT64.as_pointer())
        builder.store_atomic(arguments[1], pointer, "release", 8)
        return context.get_dummy_value()

    return types.none(cursor, types.int64), generate


@intrinsic
def claim(_: Any, cursor: Any, count: Any) -> Any:
    """Advance a cursor from `count - 1` to `count`. Return True in the one thread that does so."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer, new = builder.bitcast(arguments[0], _INT64.as_pointer()), arguments[1]
        result = builder.cmpxchg(pointer, builder.sub(new, _INT64(1)), new, "acq_rel", "acquire")
        return builder.extract_value(result, 1)

    return types.boolean(cursor, types.int64), generate


@intrinsic
def spin_pause(_: Any) -> Any:
    """Tell the processor that this is a spin loop, so that it favours the core's other thread."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        if _X86:
            _call(builder, "llvm.x86.sse2.pause", ir.VoidType())
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def now_ns(_: Any) -> Any:
    """Return the time in nanoseconds, on the clock of `time.perf_counter_ns`."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        if sys.version_info < (3, 13):
            return _call(builder, "_PyTime_GetPerfCounter", _INT64)
        result = cgutils.alloca_once(builder, _INT64)
        _call(builder, "PyTime_PerfCounterRaw", _INT32, result)
        return builder.load(result)

    return types.int64(), generate


@intrinsic
def thread_cpu_ns(_: Any) -> Any:
    """Return the calling thread's CPU time in nanoseconds. It needs HAS_THREAD_CLOCK."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        if not HAS_THREAD_CLOCK:
            return _INT64(0)
        result = cgutils.alloca_once(builder, ir.ArrayType(_INT64, 2))
        _call(builder, "clock_gettime", _INT32, _INT32(time.CLOCK_THREAD_CPUTIME_ID), result)
        seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(result), 2)
        return builder.add(builder.mul(seconds, _INT64(10**9)), nanoseconds)

    return types.int64(), generate


@intrinsic
def wait_for_stop(_: Any, lock: Any, microseconds: Any) -> Any:
    """Sleep on a `CompiledThread`'s lock, and return whether the thread was asked to stop.

    The audio thread must never call this.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        lock = builder.inttoptr(arguments[0], _POINTER)
        name = "PyThread_acquire_lock_timed"
        acquired = _call(builder, name, _INT32, lock, arguments[1], _INT32(0))
        return builder.icmp_signed("==", acquired, _INT32(1))

    return types.boolean(types.intp, types.int64), generate


@intrinsic
def call_function(_: Any, function: Any, numbers: Any) -> Any:
    """Call the C function at an address, with a tuple's int64 values. It must return nothing."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        prototype = ir.FunctionType(ir.VoidType(), [_INT64] * len(numbers))
        values = cgutils.unpack_tuple(builder, arguments[1])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.intp, types.UniTuple(types.int64, len(numbers))), generate


@intrinsic
def call_callback(_: Any, function: Any, out: Any, frames: Any, flags: Any, user_data: Any) -> Any:
    """Call the `CALLBACK` at an address, with no input and no times."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        function, out, frames, flags, user_data = arguments
        prototype = ir.FunctionType(_INT32, map(context.get_value_type, CALLBACK.args))
        pointer, null = builder.inttoptr(function, prototype.as_pointer()), out.type(0)
        return builder.call(pointer, [null, out, frames, null, flags, user_data])

    return types.intc(types.intp, types.intp, _ULONG, _ULONG, types.intp), generate


def _mxcsr(builder: Any, instruction: str, value: Any) -> Any:
    """Emit a load or a store of x86's floating-point control register, and return its value."""
    slot = cgutils.alloca_once_value(builder, value)
    _call(builder, f"llvm.x86.sse.{instruction}", ir.VoidType(), builder.bitcast(slot, _POINTER))
    return builder.load(slot)


@intrinsic
def flush_denormals(_: Any) -> Any:
    """Treat denormals as zero on x86, where they are slow. Return the mode to restore."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        if not _X86:
            return _INT32(0)
        before = _mxcsr(builder, "stmxcsr", _INT32(0))
        _mxcsr(builder, "ldmxcsr", builder.or_(before, _INT32(_FLUSH_TO_ZERO)))
        return before

    return types.int32(), generate


@intrinsic
def restore_denormals(_: Any, mode: Any) -> Any:
    """Restore the floating-point mode that `flush_denormals` returned."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if _X86:
            _mxcsr(builder, "ldmxcsr", arguments[0])
        return context.get_dummy_value()

    return types.none(types.int32), generate


@intrinsic
def to_signed(_: Any, number: Any) -> Any:
    """Return any integer as an int64. numba would make a float of unsigned and signed together."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], number, types.int64)

    return types.int64(number), generate
