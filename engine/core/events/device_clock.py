"""Tracking the device's clock against the system's, both counted in frames. Audio thread.

A callback can only run late, so the earliest callback of a window tells the time best. While timed
events are playing, the estimate follows the device's steady drift, and corrects any other error
too slowly to be heard in a rhythm. Between passages, or after a long dropout, it jumps.
"""

from ....base.jit import Record, kernel
from .event_queue import EventQueue

_WINDOW_S = 0.25
_JUMP_S = 0.03  # A larger error is corrected at once.
_PAUSE_S = 2.0  # A passage ends after this long with no timed event.
_SLEW = 200e-6  # The fastest gradual correction, in frames for each frame.
_DRIFT_GAIN = 0.1  # Each window corrects this fraction of the drift's error, up to _SLEW.


class DeviceClock(Record):
    """The estimate of when the device played its frame 0."""

    origin: float  # the system's time at frame 0
    drift: float  # how far the origin moves with each frame
    error: float  # what remains to be corrected in the origin
    earliest: float  # the earliest origin that this window's callbacks imply
    last_earliest: float  # the same for the window before
    window_frames: int  # how much of this window has passed
    is_locked: bool  # false for a new stream


@kernel
def track(
    clock: DeviceClock, queue: EventQueue, now: float, frame: int, frames: int, rate_hz: float
) -> None:
    """Update the queue's clock origin, before a block of `frames` that starts at `frame`.

    `now` is the system's time, in frames.
    """
    implied = now - frame
    if not clock.is_locked:
        clock.origin = clock.last_earliest = implied
        clock.error, clock.window_frames, clock.is_locked = 0.0, 0, True
    clock.earliest = (
        min(clock.earliest + clock.drift * frames, implied) if clock.window_frames else implied
    )
    clock.window_frames += frames
    correction = min(max(clock.error, -_SLEW * frames), _SLEW * frames)
    clock.origin += clock.drift * frames + correction
    clock.error -= correction
    if clock.window_frames >= _WINDOW_S * rate_hz:
        drift_error = (clock.earliest - clock.last_earliest) / clock.window_frames - clock.drift
        clock.drift += _DRIFT_GAIN * min(max(drift_error, -_SLEW), _SLEW)
        clock.error = clock.earliest - clock.origin
        clock.last_earliest, clock.window_frames = clock.earliest, 0
        last_event = queue.last_clock_event_frame
        is_pausing = not last_event or frame - last_event > _PAUSE_S * rate_hz
        if is_pausing or abs(clock.error) > _JUMP_S * rate_hz:
            clock.origin, clock.error = clock.earliest, 0.0
    queue.clock_origin = round(clock.origin)
