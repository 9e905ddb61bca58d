"""Tuning the Python interpreter for low latency, because OSC and MIDI messages pass through it."""

import contextlib
import ctypes
import gc
import sys
from collections.abc import Iterator

_SWITCH_INTERVAL_S = 1e-4


@contextlib.contextmanager
def _high_resolution_timers() -> Iterator[None]:
    """Ask Windows for 1 ms timers. Its default of 16 ms would make the decoder thread late."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            winmm = ctypes.WinDLL("winmm")
            winmm.timeBeginPeriod(1)
            stack.callback(winmm.timeEndPeriod, 1)
        yield


@contextlib.contextmanager
def low_latency() -> Iterator[None]:
    """Within the block, switch threads often, and keep existing objects from garbage collection.

    By default a busy thread holds the GIL for 5 ms at a time, which lets through only 200 messages
    a second. A full collection of numba's many objects takes longer still.
    """
    previous_interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()
    try:
        with _high_resolution_timers():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(previous_interval_s)
