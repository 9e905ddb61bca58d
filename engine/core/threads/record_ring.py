"""A ring that carries the output to the recorder."""

from ....base.jit import Floats, Record, kernel
from .cursor import Cursor
from .intrinsics import acquire, floats_at, release


class Tap(Record):
    written: Cursor
    read: Cursor
    is_open: Cursor  # 1 or 0. The two fields below are set before it first opens
    address: int  # of float32 samples
    capacity: int  # a power of two
    lost_samples: int


@kernel
def write(tap: Record, address: int, samples: int) -> None:
    if not acquire(tap.is_open):
        return
    written, block, ring = tap.written.count, floats_at(address), floats_at(tap.address)
    if written + samples - acquire(tap.read) > tap.capacity:
        tap.lost_samples += samples
        return
    for n in range(samples):
        ring[(written + n) & (tap.capacity - 1)] = block[n]
    release(tap.written, written + samples)


@kernel
def switch(tap: Record, is_open: int) -> None:
    """Recorder thread. Opening drops what an earlier recording left."""
    if is_open:
        release(tap.read, acquire(tap.written))
    release(tap.is_open, is_open)


@kernel
def read(tap: Record, out: Floats) -> int:
    """Recorder thread: fill (frames, channels) as far as there is sound, and return how far."""
    first, channels, ring = tap.read.count, out.shape[1], floats_at(tap.address)
    frames = min((acquire(tap.written) - first) // channels, len(out))
    for n in range(frames):
        for channel in range(channels):
            out[n, channel] = ring[(first + n * channels + channel) & (tap.capacity - 1)]
    release(tap.read, first + frames * channels)
    return frames
