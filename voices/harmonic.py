"""The harmonic bank, which synthesises all the partials of one note, a tick at a time.

`set_target` samples a spectral envelope at the partials and builds a wavetable of them. `render`
plays the note while it cross-fades from the previous table to that one.
"""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, array, inlined, kernel
from ..base.jit.simd import (
    Vector,
    lookup_linear,
    maximum,
    minimum,
    split_positions,
    store,
    sum_lanes,
)
from ..base.units import A4_MIDI, TICK, hz_to_midi
from . import envelope_grid, wavetable
from .wavetable import (
    GROUP,
    MAX_ORDER,
    MAX_PARTIALS,
    MIN_ORDER,
    PADDING,
    group_indexes,
    load_group,
    splat_group,
)

# Partials that are all in phase sum to a pulse, which buzzes and wastes headroom. The Rudin-Shapiro
# signs spread their energy over the period at no cost.
SIGNS = np.array([(-1) ** (k & k >> 1).bit_count() for k in range(MAX_PARTIALS)], np.float32)

# Each partial lies on a slope of some narrow resonance, so a vibrato raises some and lowers others.
# A note reads these slopes, which have unit variance, from a place that its first pitch chooses.
_SLOPE_SETS = 16
_SLOPE_PHASES = 0.7 * np.arange(MAX_PARTIALS + _SLOPE_SETS * GROUP) ** 2 + 1
_SLOPES = np.sqrt(2, dtype=np.float32) * np.sin(_SLOPE_PHASES).astype(np.float32)

# These fractions of a note's power may be lost by skipping its highest partials, and added as error
# by its table. Together they stay 80 dB below the note.
_MAX_SKIPPED_POWER, _MAX_TABLE_ERROR_POWER = 2e-9, 7e-9

_STEADY_PITCH_CHANGE = 0.003  # A pitch that moves by less than this in a tick, 5 cents, is steady.
_LEAP_RATIO = 1.01  # A rise of more than this in a tick, 17 cents, needs a new table at once.


class Bank(Record, cache_aligned=True):
    """The state of one note: two wavetables, which it cross-fades from the old to the target."""

    amplitudes: Floats = array(np.float32, 2, MAX_PARTIALS)  # each table's partials
    tables: Floats = array(np.float32, 2 * (2**MAX_ORDER + PADDING))
    target_index: int  # which of the two tables is the target
    table_order: int  # the order of both tables, or 0 before the first is built
    partials: int  # the number of partials below the ceiling at the last `set_target`
    audible_partials: int  # how many of those the target table holds
    crossfade: float  # from 0 at the old table to 1 at the target
    crossfade_per_tick: float
    level: float  # The RMS level, pitch and phase are those at the end of the last tick.
    f0_hz: float
    phase_turns: float
    tremolo: float  # The next `set_target` moves each partial by its slope times so many nepers.
    first_slope: int


class Scratch(Record, cache_aligned=True):
    """Working memory for sampling an envelope, and for building and reading wavetables."""

    plan: wavetable.Plan
    grid_points: Ints = array(np.int32, MAX_PARTIALS)
    envelope_values: Floats = array(np.float32, MAX_PARTIALS)


def prepare(scratch: Scratch) -> None:
    """Fill in the constant tables of a scratch record."""
    wavetable.prepare(scratch.plan)


@kernel
def start(bank: Bank, f0_hz: float, phase_turns: float) -> None:
    """Start a note at a level of 0, with no table. Call `set_target` before the first `render`."""
    bank.partials = bank.audible_partials = bank.table_order = 0
    bank.crossfade, bank.level = 1.0, 0.0
    bank.f0_hz = f0_hz
    bank.phase_turns = phase_turns
    bank.tremolo = 0.0
    bank.first_slope = GROUP * (round(hz_to_midi(f0_hz) - A4_MIDI) % _SLOPE_SETS)


@inlined
def _mask_below(first: int, count: int) -> Vector:
    """Return 1 for each partial of the group at `first` whose index is below `count`, else 0."""
    return minimum(maximum(count - first - group_indexes(), 0), 1)


@kernel
def _sample_envelope(envelope: Floats, f0_hz: float, count: int, scratch: Scratch) -> float:
    """Sample an envelope at `count` partials, into `scratch.envelope_values`.

    Return the gain that gives those partials an RMS level of 1.
    """
    values, numbers, power = scratch.envelope_values, group_indexes() + 1, splat_group(1e-21)
    for first in range(0, count, GROUP):
        positions = envelope_grid.positions(numbers * f0_hz)
        # `values` holds the positions' fractions until the next loop overwrites them.
        store(values, first, split_positions(scratch.grid_points, first, positions, -1))
        numbers = numbers + GROUP
    for first in range(0, count, GROUP):
        amplitudes = lookup_linear(envelope, scratch.grid_points, first, load_group(values, first))
        if first + GROUP > count:
            amplitudes = amplitudes * _mask_below(first, count)
        store(values, first, amplitudes)
        power = power + amplitudes * amplitudes
    return math.sqrt(2 / sum_lanes(power))


@kernel
def _add_tremolo(bank: Bank, values: Floats, count: int) -> float:
    """Move each of `count` partials by its tremolo. Return the gain that keeps their mean power."""
    for first in range(0, count, GROUP):
        nepers = load_group(_SLOPES, bank.first_slope + first) * bank.tremolo
        store(values, first, load_group(values, first) * (1 + nepers * (1 + nepers * 0.5)))
    return 1 / math.sqrt(1 + 2 * bank.tremolo**2)


@kernel
def _scale_partials(
    values: Floats, count: int, gain: float, f0_hz: float, ceiling_hz: float, out: Floats
) -> float:
    """Write the partials to `out` with the gain, their signs, and the fade-out below the ceiling.

    Return the sum of the squared amplitudes.
    """
    power = splat_group(0)
    for first in range(0, count, GROUP):
        amplitudes = load_group(values, first) * (load_group(SIGNS, first) * gain)
        if first + GROUP > envelope_grid.FADE_START * count:
            hz = (group_indexes() + (first + 1)) * f0_hz
            amplitudes = amplitudes * envelope_grid.fade_gain(hz, ceiling_hz)
        store(out, first, amplitudes)
        power = power + amplitudes * amplitudes
    return sum_lanes(power)


@inlined
def _silence_above(amplitudes: Floats, kept: int, count: int) -> None:
    """Of `count` partials, set all but the lowest `kept` to 0."""
    for first in range(kept // GROUP * GROUP, count, GROUP):
        store(amplitudes, first, load_group(amplitudes, first) * _mask_below(first, kept))


@inlined
def _count_audible(amplitudes: Floats, count: int, allowed_power: float) -> int:
    """Return how many partials to synthesise, as a multiple of GROUP.

    The highest groups are skipped for as long as their total power is within `allowed_power`.
    """
    count, power = -(-count // GROUP) * GROUP, splat_group(0)
    while count:
        group = load_group(amplitudes, count - GROUP)
        power = power + group * group
        if sum_lanes(power) > allowed_power:
            break
        count -= GROUP
    return count


@inlined
def _choose_order(
    plan: wavetable.Plan, amplitudes: Floats, count: int, allowed_power: float, current: int
) -> int:
    """Return a table order whose error is within `allowed_power`, or else MAX_ORDER.

    A change of order means rebuilding the old table too, so the order falls only by one, and only
    if the smaller table's error is under half of what is allowed.
    """
    if (
        current > MIN_ORDER
        and wavetable.error_power(plan, amplitudes, count, current - 1) < allowed_power / 2
    ):
        return current - 1
    order = max(current, MIN_ORDER)
    while (
        order < MAX_ORDER and wavetable.error_power(plan, amplitudes, count, order) > allowed_power
    ):
        order += 1
    return order


@kernel
def ticks_for_next_target(bank: Bank, f0_hz: float, steady_ticks: int) -> int:
    """Return the `ticks` to pass to `set_target` before the next `render`, or 0 to skip that call.

    The result is `steady_ticks`, a power of two, if the pitch is steady, and otherwise 1. It is 0
    while a cross-fade is still under way, unless the pitch leaps upwards. A pitch that starts to
    move makes the cross-fade end with the coming tick.
    """
    is_steady = abs(f0_hz - bank.f0_hz) < _STEADY_PITCH_CHANGE * f0_hz
    if bank.crossfade < 1 and f0_hz < _LEAP_RATIO * bank.f0_hz:
        if not is_steady:
            bank.crossfade_per_tick = 1 - bank.crossfade
        return 0
    return steady_ticks if is_steady else 1


@kernel
def set_target(
    bank: Bank, envelope: Floats, f0_hz: float, ticks: int, rate_hz: float, scratch: Scratch
) -> None:
    """Build the table for an envelope at this pitch, and start a cross-fade of `ticks` ticks."""
    plan = scratch.plan
    old, new = bank.amplitudes[bank.target_index], bank.amplitudes[1 - bank.target_index]
    ceiling_hz = envelope_grid.ceiling_hz(rate_hz)
    partials = min(int(ceiling_hz / f0_hz), MAX_PARTIALS)
    gain = _sample_envelope(envelope, f0_hz, partials, scratch)
    if bank.tremolo:
        gain *= _add_tremolo(bank, scratch.envelope_values, partials)
    power = _scale_partials(scratch.envelope_values, partials, gain, f0_hz, ceiling_hz, new)
    # A partial that is past Nyquist at either end of a leap stays out for the whole of it.
    below_nyquist = int(0.5 * rate_hz / max(f0_hz, bank.f0_hz))
    if below_nyquist < max(partials, bank.partials):
        _silence_above(new, below_nyquist, partials)
        _silence_above(old, below_nyquist, bank.partials)
    audible = _count_audible(new, partials, _MAX_SKIPPED_POWER * power)
    order = _choose_order(plan, new, audible, _MAX_TABLE_ERROR_POWER * power, bank.table_order)
    if not bank.table_order:
        old, bank.audible_partials = new, audible
    if order != bank.table_order or below_nyquist < bank.partials:
        old_offset = _table_offset(bank.target_index, order)
        wavetable.build(plan, old, bank.audible_partials, order, bank.tables, old_offset)
    new_offset = _table_offset(1 - bank.target_index, order)
    wavetable.build(plan, new, audible, order, bank.tables, new_offset)
    bank.partials, bank.audible_partials = partials, audible
    bank.table_order, bank.target_index = order, 1 - bank.target_index
    bank.crossfade, bank.crossfade_per_tick = 0.0, 1 / ticks


@inlined
def _table_offset(table: int, order: int) -> int:
    """Return the index in `Bank.tables` at which table 0 or table 1 starts."""
    return table * ((1 << order) + PADDING)


@kernel
def render(
    bank: Bank, f0_hz: float, level: float, rate_hz: float, scratch: Scratch, out: Floats
) -> None:
    """Write TICK samples to `out`, while the pitch and the RMS level ramp to the given values."""
    increment, chirp = bank.f0_hz / rate_hz, (f0_hz - bank.f0_hz) / (2 * TICK * rate_hz)
    wavetable.set_read_positions(scratch.plan, bank.table_order, bank.phase_turns, increment, chirp)
    old_offset = _table_offset(1 - bank.target_index, bank.table_order)
    new_offset = _table_offset(bank.target_index, bank.table_order)
    mixes = bank.crossfade, bank.crossfade + bank.crossfade_per_tick
    gains = bank.level, level
    wavetable.read_crossfade(scratch.plan, bank.tables, old_offset, new_offset, mixes, gains, out)
    # Each tick starts from a float64 phase, so float32 rounding never adds up.
    phase = bank.phase_turns + TICK * (increment + TICK * chirp)
    bank.phase_turns, bank.f0_hz = phase - np.floor(phase), f0_hz
    bank.crossfade, bank.level = mixes[1], level
