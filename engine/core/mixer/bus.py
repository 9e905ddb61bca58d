"""A stereo buffer of sound that is made but not yet due, indexed by the engine's frame count."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.jit.simd import WIDTH, lane_indexes, load, store
from ....base.units import TICK
from ....voices.dsp import fft
from ....voices.dsp.fast_math import scalar_sine

MAX_AHEAD_FRAMES = fft.MAX_SIZE  # how far past the present sound may be added
_STRIDE = 4 * MAX_AHEAD_FRAMES


class Mix(Record, cache_aligned=True):
    left: Floats = array(np.float32, _STRIDE + MAX_AHEAD_FRAMES)
    right: Floats = array(np.float32, _STRIDE + MAX_AHEAD_FRAMES)
    origin: int  # the frame at index 0


@kernel
def advance(mix: Record, frame: int) -> None:
    """Call at every tick. Moving the tail now and then spares every other loop a wrap."""
    if frame - mix.origin == _STRIDE:
        mix.origin = frame
        for n in range(MAX_AHEAD_FRAMES):
            mix.left[n], mix.right[n] = mix.left[_STRIDE + n], mix.right[_STRIDE + n]
        for n in range(MAX_AHEAD_FRAMES, _STRIDE + MAX_AHEAD_FRAMES):
            mix.left[n] = mix.right[n] = 0


@kernel
def panned(pan: float) -> tuple[float, float]:
    """The left and right gains, at constant power."""
    turns = min(max(pan, -1.0), 1.0) / 8
    return scalar_sine(0.125 - turns), scalar_sine(0.125 + turns)


@kernel
def add_tick(channel: Floats, first: int, tick: Floats, gain: float, next_gain: float) -> None:
    """Add TICK samples under a ramp."""
    slope = (next_gain - gain) / TICK
    gains = gain + lane_indexes() * slope
    for n in range(0, TICK, WIDTH):
        store(channel, first + n, load(channel, first + n) + load(tick, n) * gains)
        gains = gains + slope * WIDTH


@kernel
def add_noise(mix: Record, frame: int, bus: Record, gain: float) -> None:
    first = frame - mix.origin
    for n in range(0, bus.length, WIDTH):
        store(mix.left, first + n, load(mix.left, first + n) + load(bus.left, n) * gain)
        store(mix.right, first + n, load(mix.right, first + n) + load(bus.right, n) * gain)


@kernel
def fade_out(mix: Record, frame: int, length: int) -> None:
    """Fade what the buffer holds from `frame` on, to nothing after `length` samples."""
    first = frame - mix.origin
    for n in range(MAX_AHEAD_FRAMES):
        gain = 0.5 * (1 + math.cos(math.pi * n / length)) if n < length else 0.0
        mix.left[first + n] *= gain
        mix.right[first + n] *= gain
