"""Tracking the device's clock against the system's, both counted in frames.

A callback can only run late, so of a window's callbacks the earliest tells the time best. While
timed events are playing, the estimate follows the device's steady drift, but mends any other error
too slowly to be heard in a rhythm. Between passages, or after a long gap in the sound, it jumps.
"""

from ....base.jit import Record, kernel

_WINDOW_S = 0.25
_JUMP_S = 0.03
_PAUSE_S = 2.0  # that ends a passage
_SLEW = 200e-6
_LEARNING = 0.1  # a window moves the drift by this share of its error, or of _SLEW


class DeviceClock(Record):
    origin: float  # the system's time at frame 0
    drift: float  # of that, a frame
    error: float
    earliest: float  # the origin that this window's callbacks give
    last_earliest: float
    window_frames: int
    is_locked: int  # false for a new stream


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
