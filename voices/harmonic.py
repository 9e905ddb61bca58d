"""The harmonic bank: every partial of one note, a tick at a time."""

import math

import numpy as np

from ..base.jit import Floats, Ints, Record, array, inlined, kernel
from ..base.jit.simd import Vector, between, maximum, minimum, store, store_whole, total
from ..base.units import TICK
from . import envelope_grid, wavetable
from .wavetable import (
    LARGEST,
    MARGIN,
    MAX_PARTIALS,
    SMALLEST,
    STEP,
    count_step,
    load_step,
    splat_step,
)

# Partials in one phase pile up into a pulse, which buzzes and wastes headroom. The Rudin-Shapiro
# signs spread their energy over the period at no cost.
SIGNS = np.array([(-1) ** (k & k >> 1).bit_count() for k in range(MAX_PARTIALS)], np.float32)

# Shares of a note's power that may be lost with its highest partials, and that its table may get
# wrong. Together they stay 80 dB down.
_SKIPPED, _MISREAD = 2e-9, 7e-9

_STEADY, _LEAP = 0.003, 1.01  # changes of pitch in a tick: 5 cents, and 17


class Bank(Record, cache_aligned=True):
    amplitudes: Floats = array(
        np.float32, 2, MAX_PARTIALS
    )  # that it left, and that it is bound for
    tables: Floats = array(np.float32, 2 * (2**LARGEST + MARGIN))  # likewise
    newest: int  # which of the two is the latter
    table_order: int  # of both tables, or 0 before the first
    partials: int  # that were read last
    audible_partials: int  # how many of them the table has
    progress: float  # from one table to the other
    pace: float  # of that, in a tick
    level: float
    f0_hz: float
    phase_turns: float


class Scratch(Record, cache_aligned=True):
    plan: wavetable.Plan
    points: Ints = array(np.int32, MAX_PARTIALS)
    values: Floats = array(np.float32, MAX_PARTIALS)


def prepare(scratch: Record) -> None:
    wavetable.prepare(scratch["plan"])


@kernel
def start(bank: Record, f0_hz: float, phase_turns: float) -> None:
    """Begin from silence."""
    bank.partials = bank.audible_partials = bank.table_order = 0
    bank.progress, bank.level = 1.0, 0.0
    bank.f0_hz = f0_hz
    bank.phase_turns = phase_turns


@inlined
def _among(first: int, count: int) -> Vector:
    """1 for each of a step's partials that is among the lowest `count`, and else 0."""
    return minimum(maximum(count - first - count_step(), 0), 1)


@kernel
def _read_partials(envelope: Floats, f0_hz: float, count: int, scratch: Record) -> float:
    """Sample an envelope at each partial. Returns the factor that gives an RMS level of 1."""
    values, numbers, power = scratch.values, count_step() + 1, splat_step(1e-21)
    for first in range(0, count, STEP):
        store(
            values,
            first,
            store_whole(scratch.points, first, envelope_grid.places(numbers * f0_hz), -1),
        )
        numbers = numbers + STEP
    for first in range(0, count, STEP):
        amplitudes = between(envelope, scratch.points, first, load_step(values, first))
        if first + STEP > count:
            amplitudes = amplitudes * _among(first, count)
        store(values, first, amplitudes)
        power = power + amplitudes * amplitudes
    return math.sqrt(2 / total(power))


@kernel
def _scale(
    values: Floats, count: int, gain: float, f0_hz: float, ceiling_hz: float, out: Floats
) -> float:
    """Returns the sum of the squares."""
    power = splat_step(0)
    for first in range(0, count, STEP):
        amplitudes = load_step(values, first) * (load_step(SIGNS, first) * gain)
        if first + STEP > envelope_grid.UNFADED * count:
            amplitudes = amplitudes * envelope_grid.fade(
                (count_step() + (first + 1)) * f0_hz, ceiling_hz
            )
        store(out, first, amplitudes)
        power = power + amplitudes * amplitudes
    return total(power)


@inlined
def _silence_above(amplitudes: Floats, allowed: int, count: int) -> None:
    for first in range(allowed // STEP * STEP, count, STEP):
        store(amplitudes, first, load_step(amplitudes, first) * _among(first, allowed))


@inlined
def _audible(amplitudes: Floats, count: int, spare_power: float) -> int:
    """How many are left, in whole steps, once the highest have taken up the spare power."""
    count, power = -(-count // STEP) * STEP, splat_step(0)
    while count:
        some = load_step(amplitudes, count - STEP)
        power = power + some * some
        if total(power) > spare_power:
            break
        count -= STEP
    return count


@inlined
def _order_for(plan: Record, amplitudes: Floats, count: int, spare_power: float, now: int) -> int:
    """A change costs a second table, so it shrinks only with room to spare."""
    if now > SMALLEST and wavetable.error(plan, amplitudes, count, now - 1) < spare_power / 2:
        return now - 1
    order = max(now, SMALLEST)
    while order < LARGEST and wavetable.error(plan, amplitudes, count, order) > spare_power:
        order += 1
    return order


@kernel
def ticks_for_next_target(bank: Record, f0_hz: float) -> int:
    """Ticks to `set_target` ahead by before the next: 2 if the pitch is steady, or 0 for no need."""
    if bank.progress < 1 and f0_hz < _LEAP * bank.f0_hz:
        return 0
    return 2 if abs(f0_hz - bank.f0_hz) < _STEADY * f0_hz else 1


@kernel
def set_target(
    bank: Record, envelope: Floats, f0_hz: float, ticks: int, rate_hz: float, scratch: Record
) -> None:
    """Set out for this envelope at this pitch's partials, to arrive after so many ticks."""
    plan, old, new = scratch.plan, bank.amplitudes[bank.newest], bank.amplitudes[1 - bank.newest]
    ceiling_hz = envelope_grid.ceiling_hz(rate_hz)
    partials = min(int(ceiling_hz / f0_hz), MAX_PARTIALS)
    gain = _read_partials(envelope, f0_hz, partials, scratch)
    power = _scale(scratch.values, partials, gain, f0_hz, ceiling_hz, new)
    # A partial that is past Nyquist at either end of a leap stays out for the whole of it.
    allowed = int(0.5 * rate_hz / max(f0_hz, bank.f0_hz))
    if allowed < max(partials, bank.partials):
        _silence_above(new, allowed, partials)
        _silence_above(old, allowed, bank.partials)
    heard = _audible(new, partials, _SKIPPED * power)
    order = _order_for(plan, new, heard, _MISREAD * power, bank.table_order)
    if not bank.table_order:
        old, bank.audible_partials = new, heard
    if order != bank.table_order or allowed < bank.partials:
        wavetable.make(
            plan, old, bank.audible_partials, order, bank.tables, _place(bank.newest, order)
        )
    wavetable.make(plan, new, heard, order, bank.tables, _place(1 - bank.newest, order))
    bank.partials, bank.audible_partials, bank.table_order, bank.newest = (
        partials,
        heard,
        order,
        1 - bank.newest,
    )
    bank.progress, bank.pace = 0.0, 1 / ticks


@inlined
def _place(table: int, order: int) -> int:
    return table * ((1 << order) + MARGIN)


@kernel
def render(
    bank: Record, f0_hz: float, level: float, rate_hz: float, scratch: Record, out: Floats
) -> None:
    """Write TICK samples, over which pitch and RMS level ramp to the given ones."""
    step, bend = bank.f0_hz / rate_hz, (f0_hz - bank.f0_hz) / (2 * TICK * rate_hz)
    wavetable.aim(scratch.plan, bank.table_order, bank.phase_turns, step, bend)
    old_at, new_at = (
        _place(1 - bank.newest, bank.table_order),
        _place(bank.newest, bank.table_order),
    )
    shares = bank.progress, bank.progress + bank.pace
    wavetable.fade(scratch.plan, bank.tables, old_at, new_at, shares, (bank.level, level), out)
    # Each tick starts from a float64 phase, so float32 rounding never adds up.
    phase = bank.phase_turns + TICK * (step + TICK * bend)
    bank.phase_turns, bank.f0_hz = phase - np.floor(phase), f0_hz
    bank.progress, bank.level = shares[1], level
