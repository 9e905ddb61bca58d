"""One voice's own filtered noise, for an attack that must start on the note's first sample.

The shared noise bus is cheaper, but its windows are too long for that. Here, frames of about 10 ms
overlap by half. The first is centred on the onset, so the noise begins at its full level.
"""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, Records, array, kernel
from ..base.jit.simd import WIDTH, lane_indexes, load, lookup_linear, split_positions, store
from ..base.units import TICK
from . import envelope_grid
from .dsp import fft, rng
from .dsp.fast_math import sine

_HOP_S = 0.0053  # the preferred time between frames
_SIZES = 4  # Hops are 1, 2, 4 or 8 ticks long.
_MAX_HOP = TICK << _SIZES - 1
_Plan = fft.plan_type(2 * _MAX_HOP)


class Burst(Record, cache_aligned=True):
    """The samples of the present hop, followed by the falling half of the latest frame."""

    samples: Floats = array(np.float32, 2 * _MAX_HOP)
    size_index: int
    hop: int  # in samples
    position: int  # of the next tick within the hop
    random: rng.Rng


class Scratch(Record, cache_aligned=True):
    """One thread's tables and working memory."""

    plans: Records[fft.Plan] = array(_Plan, _SIZES)
    real_parts: Floats = array(np.float32, 2 * _MAX_HOP)
    imaginary_parts: Floats = array(np.float32, 2 * _MAX_HOP)
    bins: Floats = array(np.float32, 2, WIDTH)  # real and imaginary parts
    points: Ints = array(np.int32, WIDTH)


def prepare(scratch: Scratch) -> None:
    """Fill in the transforms' tables."""
    for index in range(_SIZES):
        fft.prepare(scratch.plans[index], 2 * TICK << index)


@kernel
def start(burst: Burst, rate_hz: float, random: rng.Rng) -> None:
    """Begin a burst. It needs two frames before its first tick: at 0 and at `hop` samples."""
    burst.size_index = min(max(round(math.log2(_HOP_S * rate_hz / TICK)), 0), _SIZES - 1)
    burst.hop = burst.position = TICK << burst.size_index
    burst.random.state = rng.next_bits(random)


@kernel
def needs_frame(burst: Burst) -> bool:
    """Return whether the next tick needs a new frame, which is centred a hop after its start."""
    return burst.position == burst.hop


@kernel
def add_frame(burst: Burst, envelope: Floats, rate_hz: float, scratch: Scratch) -> None:
    """Begin a hop with a new frame. `envelope` is an amplitude density on the envelope grid."""
    plan, hop, bins = scratch.plans[burst.size_index], burst.hop, scratch.bins
    bin_hz = rate_hz / (2 * hop)
    for n in range(2 * hop):
        scratch.real_parts[n] = scratch.imaginary_parts[n] = 0
    for first in range(0, hop, WIDTH):
        hz = (lane_indexes() + first) * bin_hz
        fractions = split_positions(scratch.points, 0, envelope_grid.positions(hz), -1)
        fade = envelope_grid.fade_gain(hz, envelope_grid.ceiling_hz(rate_hz))
        peaks = lookup_linear(envelope, scratch.points, 0, fractions) * fade * math.sqrt(2 * bin_hz)
        turns = rng.uniform_lanes(burst.random)
        store(bins[0], 0, peaks * sine(turns + 0.25))
        store(bins[1], 0, peaks * sine(turns))
        for lane in range(0 if first else 1, WIDTH):
            index = plan.permutation[first + lane]
            scratch.real_parts[index], scratch.imaginary_parts[index] = bins[0, lane], bins[1, lane]
    fft.inverse(plan, scratch.real_parts, scratch.imaginary_parts)
    for n in range(0, hop, WIDTH):
        # Vorbis's window keeps the power constant, and leaks little of a thump into the treble.
        ramp = sine((lane_indexes() + n) * (0.25 / hop))
        turns = ramp * ramp * 0.25
        store(
            burst.samples,
            n,
            load(burst.samples, hop + n) + load(scratch.real_parts, n) * sine(turns),
        )
        store(burst.samples, hop + n, load(scratch.real_parts, hop + n) * sine(0.25 - turns))
    burst.position = 0


@kernel
def next_tick(burst: Burst) -> int:
    """Return the index in `samples` at which the next tick begins, and move past that tick."""
    burst.position += TICK
    return burst.position - TICK
