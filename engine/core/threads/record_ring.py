"""The ring that carries the output from the audio thread to the recorder's thread."""

from ....base.jit import Floats, Record, kernel
from .cursor import Cursor
from .intrinsics import acquire, floats_at, release


class RecordRing(Record):
    """Interleaved output samples. The recorder owns the buffer, and sets it before it opens."""

    written: Cursor
    read: Cursor
    is_open: Cursor  # 1 while a recording runs, and otherwise 0
    address: int  # of the float32 buffer
    capacity: int  # in samples; a power of two
    lost_samples: int  # how many were dropped because the ring was full


@kernel
def write(ring: RecordRing, address: int, samples: int) -> None:
    """Append a block if a recording runs, or count it as lost if it does not fit. Audio thread."""
    if not acquire(ring.is_open):
        return
    written, block, buffer = ring.written.count, floats_at(address), floats_at(ring.address)
    if written + samples - acquire(ring.read) > ring.capacity:
        ring.lost_samples += samples
        return
    for n in range(samples):
        buffer[(written + n) & (ring.capacity - 1)] = block[n]
    release(ring.written, written + samples)


@kernel
def set_open(ring: RecordRing, is_open: int) -> None:
    """Start or stop recording. Starting drops what an earlier recording left. Recorder's thread."""
    if is_open:
        release(ring.read, acquire(ring.written))
    release(ring.is_open, is_open)


@kernel
def read(ring: RecordRing, out: Floats) -> int:
    """Move what has arrived into (frames, channels), and return the frames. Recorder's thread."""
    first, channels, buffer = ring.read.count, out.shape[1], floats_at(ring.address)
    frames = min((acquire(ring.written) - first) // channels, len(out))
    for n in range(frames):
        for channel in range(channels):
            out[n, channel] = buffer[(first + n * channels + channel) & (ring.capacity - 1)]
    release(ring.read, first + frames * channels)
    return frames
