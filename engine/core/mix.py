"""A stereo buffer of sound that is made but not yet due, indexed by the engine's frame count."""

import math

import numpy as np

from ...voices import fft
from ...voices.harmonic import TICK
from ...voices.jit import Floats, Record, kernel, record_dtype

AHEAD = fft.MAX_SIZE  # how far past the present sound may be added
_STRIDE = 4 * AHEAD

MIX = record_dtype(
    ("left", np.float32, _STRIDE + AHEAD),
    ("right", np.float32, _STRIDE + AHEAD),
    ("origin", np.int64),  # the frame at index 0
    ("padding", np.int64, 7),
)


@kernel
def advance(mix: Record, frame: int) -> None:
    """Call at every tick. Moving the tail now and then spares every other loop a wrap."""
    if frame - mix.origin == _STRIDE:
        mix.origin = frame
        for n in range(AHEAD):
            mix.left[n], mix.right[n] = mix.left[_STRIDE + n], mix.right[_STRIDE + n]
        for n in range(AHEAD, _STRIDE + AHEAD):
            mix.left[n] = mix.right[n] = 0


@kernel
def add_tick(channel: Floats, first: int, tick: Floats, gain: float, next_gain: float) -> None:
    """Add TICK samples under a ramp."""
    start, slope = np.float32(gain), np.float32((next_gain - gain) / TICK)
    for n in range(TICK):
        channel[np.uint64(first + n)] += tick[n] * (start + slope * np.float32(n))


@kernel
def add_noise(mix: Record, frame: int, bus: Record, gain: float) -> None:
    for n in range(bus.length):
        mix.left[np.uint64(frame - mix.origin + n)] += np.float32(gain) * bus.left[n]
        mix.right[np.uint64(frame - mix.origin + n)] += np.float32(gain) * bus.right[n]


@kernel
def fade_out(mix: Record, frame: int, length: int) -> None:
    """Fade what the buffer holds from `frame` on, to nothing after `length` samples."""
    first = frame - mix.origin
    for n in range(AHEAD):
        gain = 0.5 * (1 + math.cos(math.pi * n / length)) if n < length else 0.0
        mix.left[first + n] *= gain
        mix.right[first + n] *= gain
