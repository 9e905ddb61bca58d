"""The ring that carries one channel of an input device to the audio thread."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import TICK
from ....voices.dsp.interpolation import catmull_rom
from .cursor import Cursor
from .intrinsics import acquire, floats_at, release

SIZE = 1 << 18  # in frames
# The reader follows another device's clock by changing its speed: by this ratio at most, and by
# the second ratio for each frame that it is off.
_MAX_SPEED_CHANGE, _SPEED_CHANGE_PER_FRAME = 0.002, 2e-6


class InputRing(Record):
    """The latest input. The writer never waits, and a reader that falls behind skips ahead."""

    written: Cursor
    samples: Floats = array(np.float32, SIZE)
    channels: int  # how many the device delivers; the ring keeps the last of them
    rate_hz: float  # 0 when there is no input
    block_frames: int  # the length of the device's latest block
    is_duplex: bool  # whether input and output share a stream, and so a clock
    # Only the audio thread writes these.
    is_open: bool  # whether any input has arrived
    read_position: float  # in frames of the input
    tick: Floats = array(np.float32, TICK)  # the latest tick of input, at the engine's rate


@kernel
def capture(ring: InputRing, address: int, frames: int) -> None:
    """Append a block of interleaved float32, unless its address is 0. Input device's thread."""
    if not address:
        return
    written, block = ring.written.count, floats_at(address)
    for n in range(frames):
        ring.samples[(written + n) % SIZE] = block[(n + 1) * ring.channels - 1]
    ring.block_frames = frames
    release(ring.written, written + frames)


@kernel
def read_tick(ring: InputRing, frames_left: int, rate_hz: float) -> None:
    """Resample the next tick of input into `ring.tick`. Audio thread.

    `frames_left` is what remains of the output block. A device with a clock of its own is read two
    of its blocks behind, and slight changes of speed keep that distance.
    """
    written, step = acquire(ring.written), ring.rate_hz / rate_hz
    ring.is_open = written > 0
    if not ring.is_open:
        return
    margin = 0 if ring.is_duplex else 2 * ring.block_frames + 4
    target = written - (frames_left + TICK) * step - margin
    if ring.is_duplex or target - ring.read_position > 4 * ring.block_frames + 0.02 * ring.rate_hz:
        ring.read_position = target
    speed_change = (target - ring.read_position) * _SPEED_CHANGE_PER_FRAME
    step *= 1 + min(max(speed_change, -_MAX_SPEED_CHANGE), _MAX_SPEED_CHANGE)
    has_arrived = (
        ring.read_position >= 1
        and ring.read_position + TICK * step + 2 * (not ring.is_duplex) <= written
    )
    for n in range(TICK):
        ring.tick[n] = _interpolate(ring, ring.read_position + n * step) if has_arrived else 0
    ring.read_position = max(ring.read_position + TICK * step * has_arrived, 1.0)


@kernel
def _interpolate(ring: InputRing, position: float) -> float:
    """Return the input at a position in frames, or 0 where it is NaN or absurdly loud."""
    n, samples = int(position), ring.samples
    before, at = samples[(n - 1) % SIZE], samples[n % SIZE]
    value = catmull_rom(before, at, samples[(n + 1) % SIZE], samples[(n + 2) % SIZE], position - n)
    return value if abs(value) < 1e3 else 0.0
