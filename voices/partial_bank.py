"""A bank of sinusoids, each with its own frequency and its own exponential decay or swell.

The caller gives every partial a target from time to time, and the bank moves to it in a straight
line of nepers. Only the partials that can be heard are given a lane, so a note costs less as it
dies.

Each lane is a two-pole resonator, which keeps a sample and the difference to the next one. That
form stays accurate in float32 at low frequencies (Reinsch's recurrence). It is set afresh in every
tick from a float64 phase and from the level, so no error builds up, and a change of pitch or of
decay is continuous. A vector holds eight partials in each quarter of the tick, so that a note with
few partials still fills it, and the recurrence is only a quarter as long.
"""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, array, inlined, kernel
from ..base.jit.simd import (
    HAS_AVX512,
    WIDTH,
    Vector,
    add_neighbours,
    constructors,
    lane_indexes,
    load,
    make_shuffle,
    max_lane,
    maximum,
    minimum,
    multiply_add,
    round_nearest,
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
_QUARTERS = 4  # The pitch is constant within each quarter of a tick.
_SUMS, _QUARTER = WIDTH // _QUARTERS, TICK // _QUARTERS  # partials in a vector, and samples
_load_partials, _, _ = constructors(_SUMS)
_in_each_quarter = make_shuffle(lane % _SUMS for lane in range(WIDTH))
_by_quarter = make_shuffle(lane % _SUMS * _QUARTERS + lane // _SUMS for lane in range(WIDTH))
_QUARTER_STARTS = (np.arange(WIDTH) // _SUMS * _QUARTER).astype(np.float32)  # in samples

# These are a resonator's sample, its difference to the next, and its two coefficients.
_Resonators = tuple[Vector, Vector, Vector, Vector]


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

    sums: Floats = array(np.float32, TICK * _SUMS)  # a flattened (_QUARTER, _QUARTERS, _SUMS)
    # `render` keeps these for each lane.
    first_nepers: Floats = array(np.float32, SIZE)
    slopes: Floats = array(np.float32, SIZE)  # in nepers a sample
    phases: Floats = array(np.float32, SIZE)  # in turns
    speeds: Floats = array(np.float32, SIZE)  # in turns a sample, at the middle of the tick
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
    partial = -1
    while partial < SIZE - 1:
        partial += 1
        if partial % WIDTH == 0 and _are_silent(scratch.nepers, targets.nepers, partial):
            partial += WIDTH - 1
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


@inlined
def _are_silent(nepers: Floats, target_nepers: Floats, first: int) -> bool:
    """Return whether WIDTH partials from `first` on are all below the floor, and will stay so."""
    return max_lane(maximum(load(nepers, first), load(target_nepers, first))) < FLOOR_NEPERS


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
    rise_hz = f0_hz - bank.f0_hz
    _step_phases(bank, bank.f0_hz + rise_hz / 2, 1 / rate_hz, scratch)
    sums, chirp, first = scratch.sums, rise_hz / (TICK * rate_hz), 0
    for n in range(0, 0 if bank.count else TICK * _SUMS, WIDTH):
        store(sums, n, splat(0))
    while first < bank.count:
        low = _resonators(bank, scratch, first, chirp)
        # One recurrence leaves the processor waiting. With AVX-512 there are registers for two.
        if HAS_AVX512 and first + _SUMS < bank.count:
            high = _resonators(bank, scratch, first + _SUMS, chirp)
            for n in range(0, TICK * _SUMS, WIDTH):
                store(sums, n, low[0] + high[0] + load(sums, n) if first else low[0] + high[0])
                low, high = _step(low), _step(high)
            first += 2 * _SUMS
        else:
            for n in range(0, TICK * _SUMS, WIDTH):
                store(sums, n, low[0] + load(sums, n) if first else low[0])
                low = _step(low)
            first += _SUMS
    for n in range(0, _QUARTER, _SUMS):
        low_sums, high_sums = _sum_fours(sums, n * WIDTH), _sum_fours(sums, (n + 4) * WIDTH)
        store(sums, 0, _by_quarter(add_neighbours(low_sums, high_sums)))
        for quarter in range(_QUARTERS):
            store(out, quarter * _QUARTER + n, _load_partials(sums, quarter * _SUMS))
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
def _step_phases(bank: Bank, f0_hz: float, sample_s: float, scratch: Scratch) -> None:
    """Write each lane's phase and its speed at this mean pitch, and advance the phase by a tick."""
    for lane in range(bank.count + -bank.count % _SUMS):
        speed = min((bank.ratios[lane] * f0_hz + bank.offsets_hz[lane]) * sample_s, _MAX_TURNS)
        turns = bank.turns[lane] - np.rint(bank.turns[lane])
        scratch.phases[lane], scratch.speeds[lane] = turns, speed
        bank.turns[lane] = turns + speed * TICK


@inlined
def _resonators(bank: Bank, scratch: Scratch, first: int, chirp: float) -> _Resonators:
    """Return the resonators of _SUMS lanes from `first` on, at the start of each quarter.

    `chirp` is how much the speed of a ratio of 1 rises with each sample.
    """
    start, slope = load(_QUARTER_STARTS, 0), _spread(scratch.slopes, first)
    mean_speed, rise = _spread(scratch.speeds, first), _spread(bank.ratios, first) * chirp
    speed = minimum(mean_speed + rise * (start + (_QUARTER - TICK) / 2), _MAX_TURNS)
    phase = _spread(scratch.phases, first) + start * (mean_speed + rise * (start - TICK) * 0.5)
    phase = phase - round_nearest(phase)
    peak = exponential(_spread(scratch.first_nepers, first) + slope * start)
    growth = slope * (1 + slope * (1 / 2 + slope * (1 / 6 + slope * (1 / 24))))  # exp(slope) - 1
    half_sine = sine(speed * 0.5)
    # With r = 1 + growth, the poles are at r exp(+-2 pi i speed).
    stiffness = (1 + growth) * half_sine * half_sine * -4 - growth * growth
    inertia = 1 + (growth * (2 + growth) + stiffness)
    sample = peak * sine(phase)
    difference = peak * (1 + growth) * sine(phase + speed) - sample
    return sample, difference, stiffness, inertia


@inlined
def _spread(values: Floats, first: int) -> Vector:
    """Return the values of _SUMS lanes from `first` on, once for each quarter."""
    return _in_each_quarter(_load_partials(values, first))


@inlined
def _step(resonators: _Resonators) -> _Resonators:
    """Return the resonators one sample later."""
    sample, difference, stiffness, inertia = resonators
    next_difference = multiply_add(inertia, difference, stiffness * sample)  # the shortest latency
    return sample + difference, next_difference, stiffness, inertia


@inlined
def _sum_fours(sums: Floats, first: int) -> Vector:
    """Return the sums of each four neighbours among 4 * WIDTH of the sums."""
    low = add_neighbours(load(sums, first), load(sums, first + WIDTH))
    high = add_neighbours(load(sums, first + 2 * WIDTH), load(sums, first + 3 * WIDTH))
    return add_neighbours(low, high)
