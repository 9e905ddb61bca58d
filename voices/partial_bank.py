"""A bank of sinusoids, each with its own frequency and its own exponential decay or swell.

The caller gives every partial a target from time to time, and the bank moves to it in a straight
line of nepers. Only the partials that can be heard are given a lane, so a note costs less as it
dies.

Each lane is a two-pole resonator, which keeps a sample and the difference to the next one. That
form stays accurate in float32 at low frequencies (Reinsch's recurrence). It is set afresh in every
tick from a float64 phase and from the level, so no error builds up, and a change of pitch or of
decay is continuous.
"""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, array, inlined, kernel
from ..base.jit.simd import (
    WIDTH,
    Vector,
    add_neighbours,
    constructors,
    fold_to_eight,
    lane_indexes,
    load,
    maximum,
    minimum,
    multiply_add,
    splat,
    store,
    sum_lanes,
)
from ..base.units import NEPERS_PER_DB, TICK
from . import envelope_grid
from .dsp.fast_math import exponential, sine

SIZE = 224  # the most partials; a multiple of WIDTH
FLOOR_NEPERS = -90 * NEPERS_PER_DB  # A partial whose amplitude is lower has no lane.
_LOWEST_NEPERS = -17.0  # This is within the range of `exponential`.
_FADE_NEPERS = -12.0  # A partial has faded by this much when it reaches the ceiling frequency.
_MAX_TURNS = 0.499  # A partial above the ceiling advances by no more than this in a sample.
# When the pitch moves by more than this ratio in a tick, it does so in _STEPS steps.
_STILL_RATIO, _STEPS = 3e-5, 4
_SUMS = 8  # The lanes are first summed into so many for each sample.
_load_sums, _, _ = constructors(_SUMS)


class Targets(Record, cache_aligned=True):
    """What each partial should reach. Its frequency is `ratio * f0_hz + offset_hz`."""

    nepers: Floats = array(np.float32, SIZE)  # the logarithm of the peak amplitude
    ratios: Floats = array(np.float32, SIZE)
    offsets_hz: Floats = array(np.float32, SIZE)  # These are taken at once.


class Bank(Record, cache_aligned=True):
    """One voice's oscillators. The arrays are by lane, except for `start_turns`."""

    turns: Floats = array(np.float64, SIZE)
    nepers: Floats = array(np.float32, SIZE)
    neper_steps: Floats = array(np.float32, SIZE)  # the change in each tick
    ratios: Floats = array(np.float32, SIZE)
    ratio_steps: Floats = array(np.float32, SIZE)
    offsets_hz: Floats = array(np.float32, SIZE)
    partials: Ints = array(np.int32, SIZE)  # the index of each lane's partial
    start_turns: Floats = array(np.float32, SIZE)  # each partial's phase at the start
    count: int  # of lanes in use
    f0_hz: float  # at the end of the last tick
    # These count from the start, and give the phase of a partial that gets its lane later.
    f0_turns: float
    age_s: float


class Scratch(Record, cache_aligned=True):
    """One thread's working memory."""

    sums: Floats = array(np.float32, TICK * _SUMS)
    # `render` keeps these for each lane.
    first_nepers: Floats = array(np.float32, SIZE)
    slopes: Floats = array(np.float32, SIZE)  # in nepers a sample
    phases: Floats = array(np.float32, SIZE)  # in turns
    speeds: Floats = array(np.float32, SIZE)  # in turns a sample
    # `set_targets` keeps these for each partial.
    turns: Floats = array(np.float64, SIZE)
    nepers: Floats = array(np.float32, SIZE)  # minus infinity for a partial that had no lane
    ratios: Floats = array(np.float32, SIZE)


@kernel
def start(bank: Bank, f0_hz: float) -> None:
    """Empty the bank. The caller fills in `start_turns`, and then sets targets for 0 ticks."""
    bank.count, bank.f0_hz, bank.f0_turns, bank.age_s = 0, f0_hz, 0.0, 0.0


@kernel
def set_targets(bank: Bank, targets: Targets, ticks: int, rate_hz: float, scratch: Scratch) -> None:
    """Have the partials reach their targets in so many ticks, and give out the lanes anew.

    With 0 ticks they jump there. Call this again before rendering more ticks than that.
    """
    for first in range(0, SIZE, WIDTH):
        store(scratch.nepers, first, splat(-math.inf))
    for lane in range(bank.count):
        partial = bank.partials[lane]
        scratch.turns[partial], scratch.ratios[partial] = bank.turns[lane], bank.ratios[lane]
        scratch.nepers[partial] = bank.nepers[lane]
    ceiling_hz, fraction, lane = envelope_grid.ceiling_hz(rate_hz), 1 / max(ticks, 1), 0
    for partial in range(SIZE):
        nepers, target_nepers = scratch.nepers[partial], targets.nepers[partial]
        if nepers < FLOOR_NEPERS and target_nepers < FLOOR_NEPERS:
            continue
        ratio, turns = scratch.ratios[partial], scratch.turns[partial]
        target_ratio, offset_hz = targets.ratios[partial], targets.offsets_hz[partial]
        if nepers == -math.inf or not ticks:
            nepers, ratio = np.float32(FLOOR_NEPERS) if ticks else target_nepers, target_ratio
            turns = bank.start_turns[partial] + ratio * bank.f0_turns + offset_hz * bank.age_s
        if min(ratio, target_ratio) * bank.f0_hz + offset_hz >= ceiling_hz:
            continue
        bank.partials[lane], bank.turns[lane], bank.offsets_hz[lane] = partial, turns, offset_hz
        bank.nepers[lane], bank.neper_steps[lane] = nepers, (target_nepers - nepers) * fraction
        bank.ratios[lane], bank.ratio_steps[lane] = ratio, (target_ratio - ratio) * fraction
        lane += 1
    bank.count = lane
    # The spare lanes of the last vector rest at a phase of 0, where they add nothing.
    for spare in range(lane, lane + -lane % WIDTH):
        bank.turns[spare] = bank.ratios[spare] = bank.ratio_steps[spare] = 0
        bank.nepers[spare] = bank.neper_steps[spare] = bank.offsets_hz[spare] = 0


@kernel
def amplitude(bank: Bank) -> float:
    """Return the root of the sum of the partials' squared amplitudes."""
    total = splat(0)
    for first in range(0, bank.count, WIDTH):
        is_used = minimum(maximum(bank.count - first - lane_indexes(), 0), 1)
        amplitudes = exponential(load(bank.nepers, first)) * is_used
        total = total + amplitudes * amplitudes
    return math.sqrt(sum_lanes(total))


@kernel
def render(bank: Bank, f0_hz: float, rate_hz: float, scratch: Scratch, out: Floats) -> None:
    """Write one tick to `out`, over which the pitch moves to `f0_hz`."""
    _step_levels(bank, f0_hz, envelope_grid.ceiling_hz(rate_hz), scratch)
    for n in range(0, TICK * _SUMS, WIDTH):
        store(scratch.sums, n, splat(0))
    rise_hz = f0_hz - bank.f0_hz
    length = TICK if abs(rise_hz) < _STILL_RATIO * f0_hz else TICK // _STEPS
    for first_sample in range(0, TICK, length):
        mean_hz = bank.f0_hz + rise_hz * (first_sample + length / 2) / TICK
        _step_phases(bank, mean_hz, length, 1 / rate_hz, scratch)
        for first in range(0, bank.count, WIDTH):
            _add_lanes(scratch, first, first_sample, length)
    for n in range(0, TICK, WIDTH):
        low, high = n * _SUMS, n * _SUMS + 4 * WIDTH
        store(out, n, add_neighbours(_sum_fours(scratch, low), _sum_fours(scratch, high)))
    bank.f0_turns += (bank.f0_hz + rise_hz / 2) * TICK / rate_hz
    bank.f0_hz, bank.age_s = f0_hz, bank.age_s + TICK / rate_hz


@inlined
def _step_levels(bank: Bank, f0_hz: float, ceiling_hz: float, scratch: Scratch) -> None:
    """Advance the levels and the ratios by a tick, and write each lane's line of nepers."""
    for first in range(0, bank.count, WIDTH):
        nepers, ratios = load(bank.nepers, first), load(bank.ratios, first)
        offsets_hz = load(bank.offsets_hz, first)
        before = _faded(nepers, ratios * bank.f0_hz + offsets_hz, ceiling_hz)
        nepers = nepers + load(bank.neper_steps, first)
        ratios = ratios + load(bank.ratio_steps, first)
        after = _faded(nepers, ratios * f0_hz + offsets_hz, ceiling_hz)
        store(bank.nepers, first, nepers)
        store(bank.ratios, first, ratios)
        store(scratch.first_nepers, first, before)
        store(scratch.slopes, first, (after - before) * (1 / TICK))


@inlined
def _faded(nepers: Vector, hz: Vector, ceiling_hz: float) -> Vector:
    """Return the levels with the fade below the ceiling frequency."""
    depth = 1 - envelope_grid.fade_gain(hz, ceiling_hz)
    return maximum(nepers + depth * depth * depth * _FADE_NEPERS, _LOWEST_NEPERS)


@inlined
def _step_phases(bank: Bank, f0_hz: float, length: int, sample_s: float, scratch: Scratch) -> None:
    """Write each lane's phase and speed, and advance the phase by `length` samples."""
    for lane in range(bank.count + -bank.count % WIDTH):
        speed = min((bank.ratios[lane] * f0_hz + bank.offsets_hz[lane]) * sample_s, _MAX_TURNS)
        turns = bank.turns[lane] - np.rint(bank.turns[lane])
        scratch.phases[lane], scratch.speeds[lane] = turns, speed
        bank.turns[lane] = turns + speed * length


@inlined
def _add_lanes(scratch: Scratch, first: int, first_sample: int, length: int) -> None:
    """Add `length` samples of the WIDTH lanes from `first` on to the sums."""
    phase, speed = load(scratch.phases, first), load(scratch.speeds, first)
    slope = load(scratch.slopes, first)
    peak = exponential(load(scratch.first_nepers, first) + slope * first_sample)
    growth = slope * (1 + slope * (1 / 2 + slope * (1 / 6 + slope * (1 / 24))))  # exp(slope) - 1
    half_sine = sine(speed * 0.5)
    # With r = 1 + growth, the poles are at r exp(+-2 pi i speed).
    stiffness = (1 + growth) * half_sine * half_sine * -4 - growth * growth
    inertia = 1 + (growth * (2 + growth) + stiffness)
    sample = peak * sine(phase)
    difference = peak * (1 + growth) * sine(phase + speed) - sample
    for n in range(first_sample * _SUMS, (first_sample + length) * _SUMS, _SUMS):
        store(scratch.sums, n, _load_sums(scratch.sums, n) + fold_to_eight(sample))
        pull = stiffness * sample
        sample = sample + difference
        difference = multiply_add(inertia, difference, pull)  # This keeps the latency shortest.


@inlined
def _sum_fours(scratch: Scratch, first: int) -> Vector:
    """Return the sums of each four neighbours among 4 * WIDTH of the sums."""
    low = add_neighbours(load(scratch.sums, first), load(scratch.sums, first + WIDTH))
    first += 2 * WIDTH
    high = add_neighbours(load(scratch.sums, first), load(scratch.sums, first + WIDTH))
    return add_neighbours(low, high)
