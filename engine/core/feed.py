"""A ring that carries one channel of an input device to the audio thread."""

import numpy as np

from ...voices.jit import Record, kernel, record_dtype
from .ring import CURSOR
from .system import floats_at, release

SIZE = 1 << 18  # frames. The writer never waits: a reader that falls behind skips ahead

FEED = record_dtype(
    ("written", CURSOR),
    ("samples", np.float32, SIZE),
    ("channels", np.int64),  # that the device delivers, of which the last is wanted
    ("rate_hz", np.float64),  # 0 with no input
    ("burst", np.int64),  # the frames in its last block
)


@kernel
def capture(feed: Record, address: int, frames: int) -> None:
    if not address:
        return
    written, block = feed.written.count, floats_at(address)
    for n in range(frames):
        feed.samples[(written + n) % SIZE] = block[(n + 1) * feed.channels - 1]
    feed.burst = frames
    release(feed.written, written + frames)
