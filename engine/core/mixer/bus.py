"""A stereo bus: a buffer of sound that is rendered ahead of the output. Audio thread."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.jit.simd import WIDTH, lane_indexes, load, splat, store
from ....base.units import TICK
from ....voices.dsp import fft
from ....voices.dsp.fast_math import scalar_sine
from ....voices.noise import NoiseBus

MAX_AHEAD_FRAMES = fft.MAX_SIZE  # Sound may be added this far past the present.
_SHIFT_FRAMES = 4 * MAX_AHEAD_FRAMES  # The contents move back to index 0 this often.


class Bus(Record, cache_aligned=True):
    """The engine's frame f lies at index `f - origin` of each channel."""

    left: Floats = array(np.float32, _SHIFT_FRAMES + MAX_AHEAD_FRAMES)
    right: Floats = array(np.float32, _SHIFT_FRAMES + MAX_AHEAD_FRAMES)
    origin: int


@kernel
def advance(bus: Bus, frame: int) -> None:
    """Move the origin when it is due. Call this at every tick, and no other loop has to wrap."""
    if frame - bus.origin == _SHIFT_FRAMES:
        bus.origin = frame
        for channel in (bus.left, bus.right):
            for n in range(0, MAX_AHEAD_FRAMES, WIDTH):
                store(channel, n, load(channel, _SHIFT_FRAMES + n))
            for n in range(MAX_AHEAD_FRAMES, _SHIFT_FRAMES + MAX_AHEAD_FRAMES, WIDTH):
                store(channel, n, splat(0))


@kernel
def pan_gains(pan: float) -> tuple[float, float]:
    """Return the left and right gains, at constant power, for a pan from -1 to 1."""
    turns = min(max(pan, -1.0), 1.0) / 8
    return scalar_sine(0.125 - turns), scalar_sine(0.125 + turns)


@kernel
def add_tick(channel: Floats, first: int, tick: Floats, gain: float, next_gain: float) -> None:
    """Add TICK samples to a channel from index `first`, under a ramp between two gains."""
    slope = (next_gain - gain) / TICK
    gains = gain + lane_indexes() * slope
    for n in range(0, TICK, WIDTH):
        store(channel, first + n, load(channel, first + n) + load(tick, n) * gains)
        gains = gains + slope * WIDTH


@kernel
def add_noise(bus: Bus, frame: int, noise: NoiseBus, gain: float) -> None:
    """Overlap-add the window of noise that was rendered last, starting at `frame`."""
    first = frame - bus.origin
    for n in range(0, noise.length, WIDTH):
        store(bus.left, first + n, load(bus.left, first + n) + load(noise.left, n) * gain)
        store(bus.right, first + n, load(bus.right, first + n) + load(noise.right, n) * gain)


@kernel
def fade_out(bus: Bus, frame: int, length: int) -> None:
    """Fade what the bus holds from `frame` on, to silence after `length` samples."""
    first = frame - bus.origin
    for n in range(MAX_AHEAD_FRAMES):
        gain = 0.5 * (1 + math.cos(math.pi * n / length)) if n < length else 0.0
        bus.left[first + n] *= gain
        bus.right[first + n] *= gain
