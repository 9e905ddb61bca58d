"""A ring that carries one channel of an input device to the audio thread."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import TICK
from .cursor import Cursor
from .intrinsics import acquire, floats_at, release

SIZE = 1 << 18  # frames. The writer never waits: a reader that falls behind skips ahead


class InputRing(Record):
    written: Cursor
    samples: Floats = array(np.float32, SIZE)
    channels: int  # that the device delivers, of which the last is wanted
    rate_hz: float  # 0 with no input
    block_frames: int  # the frames in its last block
    is_duplex: int  # or else it has a clock of its own
    # The audio thread's own.
    is_open: int
    read_position: float
    tick: Floats = array(np.float32, TICK)  # what was heard in the last tick, at the engine's rate


_MOST_DRIFT, _DRIFT_A_FRAME = 0.002, 2e-6


@kernel
def capture(feed: Record, address: int, frames: int) -> None:
    if not address:
        return
    written, block = feed.written.count, floats_at(address)
    for n in range(frames):
        feed.samples[(written + n) % SIZE] = block[(n + 1) * feed.channels - 1]
    feed.block_frames = frames
    release(feed.written, written + frames)


@kernel
def read_tick(feed: Record, frames_left: int, rate_hz: float) -> None:
    """Another clock is followed two of its blocks behind, by slight changes of speed."""
    written, step = acquire(feed.written), feed.rate_hz / rate_hz
    feed.is_open = written > 0
    if not feed.is_open:
        return
    due = (
        written - (frames_left + TICK) * step - (0 if feed.is_duplex else 2 * feed.block_frames + 4)
    )
    if feed.is_duplex or due - feed.read_position > 4 * feed.block_frames + 0.02 * feed.rate_hz:
        feed.read_position = due
    step *= 1 + min(max((due - feed.read_position) * _DRIFT_A_FRAME, -_MOST_DRIFT), _MOST_DRIFT)
    has_come = (
        feed.read_position >= 1
        and feed.read_position + TICK * step + 2 * (not feed.is_duplex) <= written
    )
    for n in range(TICK):
        feed.tick[n] = _between(feed, feed.read_position + n * step) if has_come else 0
    feed.read_position = max(feed.read_position + TICK * step * has_come, 1.0)


@kernel
def _between(feed: Record, place: float) -> float:
    """By a Catmull-Rom spline."""
    n, x = int(place), place - int(place)
    a, b = feed.samples[(n - 1) % SIZE], feed.samples[n % SIZE]
    c, d = feed.samples[(n + 1) % SIZE], feed.samples[(n + 2) % SIZE]
    value = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
    return value if abs(value) < 1e3 else 0.0
