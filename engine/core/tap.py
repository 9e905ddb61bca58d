"""A ring that carries the output to the recorder."""

import numpy as np

from ...voices.jit import Floats, Record, kernel, record_dtype
from .ring import CURSOR
from .system import acquire, floats_at, release

SIZE = 1 << 20  # frames: how long the disk may stall, 22 s at 48 kHz

TAP = record_dtype(
    ("written", CURSOR),
    ("read", CURSOR),
    ("samples", np.float32, 2 * SIZE),
    ("open", np.int64),
    ("lost_frames", np.int64),
)


@kernel
def write(tap: Record, address: int, frames: int) -> None:
    if not tap.open:
        return
    written, block = tap.written.count, floats_at(address)
    if written + frames - acquire(tap.read) > SIZE:
        tap.lost_frames += frames
        return
    for n in range(2 * frames):
        tap.samples[(2 * written + n) % (2 * SIZE)] = block[n]
    release(tap.written, written + frames)


@kernel
def read(tap: Record, out: Floats) -> int:
    """Recorder thread: fill (frames, 2) as far as there is sound, and return how far."""
    first = tap.read.count
    frames = min(acquire(tap.written) - first, len(out))
    for n in range(frames):
        for channel in range(2):
            out[n, channel] = tap.samples[2 * ((first + n) % SIZE) + channel]
    release(tap.read, first + frames)
    return frames
