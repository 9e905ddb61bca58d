"""Keeping Python quick to answer, since OSC and MIDI messages pass through it."""

import contextlib
import ctypes
import gc
import sys
from collections.abc import Iterator

_SWITCH_INTERVAL_S = 1e-4


@contextlib.contextmanager
def _fine_timers() -> Iterator[None]:
    """Windows rounds every wait up to 16 ms, which would make the decoder thread late."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            timers = ctypes.WinDLL("winmm")
            timers.timeBeginPeriod(1)
            stack.callback(timers.timeEndPeriod, 1)
        yield


@contextlib.contextmanager
def low_latency() -> Iterator[None]:
    """By default a busy thread keeps the interpreter for 5 ms at a time, which lets through only
    200 messages a second, and a full collection of numba's many objects takes longer still."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()
    try:
        with _fine_timers():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(before)
