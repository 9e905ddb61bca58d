"""Tracking the device's clock against the system's, both counted in frames.

A callback can only run late, so of a window's callbacks the earliest tells the time best. While
timed events are playing, the estimate follows the device's steady drift, but mends any other error
too slowly to be heard in a rhythm. Between passages, or after a long gap in the sound, it jumps.
"""

import numpy as np

from ....base.jit import Record, kernel, record_dtype

_WINDOW_S = 0.25
_JUMP_S = 0.03
_PAUSE_S = 2.0  # that ends a passage
_SLEW = 200e-6
_LEARNING = 0.1  # a window moves the drift by this share of its error, or of _SLEW

DEVICE_CLOCK = record_dtype(
    ("origin", np.float64),  # the system's time at frame 0
    ("drift", np.float64),  # of that, a frame
    ("error", np.float64),
    ("earliest", np.float64),  # the origin that this window's callbacks give
    ("last_earliest", np.float64),
    ("window_frames", np.int64),
    ("is_locked", np.int64),  # false for a new stream
)


@kernel
def track(
    clock: Record, inbox: Record, now: float, frame: int, frames: int, rate_hz: float
) -> None:
    """Call before each block, with the system's time."""
    seen = now - frame
    if not clock.is_locked:
        clock.origin = clock.last_earliest = seen
        clock.error, clock.window_frames, clock.is_locked = 0.0, 0, True
    clock.earliest = (
        min(clock.earliest + clock.drift * frames, seen) if clock.window_frames else seen
    )
    clock.window_frames += frames
    mended = min(max(clock.error, -_SLEW * frames), _SLEW * frames)
    clock.origin += clock.drift * frames + mended
    clock.error -= mended
    if clock.window_frames >= _WINDOW_S * rate_hz:
        surprise = (clock.earliest - clock.last_earliest) / clock.window_frames - clock.drift
        clock.drift += _LEARNING * min(max(surprise, -_SLEW), _SLEW)
        clock.error = clock.earliest - clock.origin
        clock.last_earliest, clock.window_frames = clock.earliest, 0
        rests = not inbox.last_by_clock or frame - inbox.last_by_clock > _PAUSE_S * rate_hz
        if rests or abs(clock.error) > _JUMP_S * rate_hz:
            clock.origin, clock.error = clock.earliest, 0.0
    inbox.origin = round(clock.origin)
