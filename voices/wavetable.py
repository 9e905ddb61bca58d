"""One period of a sine series as a table, quick enough to be made anew every few milliseconds.

A table holds the coefficients of a cubic B-spline, at the middles of `size` equal steps. Reading it
dulls partial k, which is made up for beforehand, and adds an image of (k / (size - k)) ** 4 of its
amplitude. So a bright note needs a larger table than a dull one.

The table is seen as rows of 16. Each partial is turned to the phases of a row's first 8 places, as
one vector, and added to its bin. A short real FFT across those vectors then gives every row. The
other 8 places are their mirror image, since the series is odd.
"""

import numpy as np

from ..base.jit import Floats, Ints, Record, array, inlined, kernel
from ..base.jit.simd import Vector, constructors, four_from, shuffler, store, store_whole, total
from ..base.units import TICK

MAX_PARTIALS = 1024  # reaches 20 kHz from 20 Hz
STEP = 16  # partials come in multiples of this
load_step, splat_step, count_step = constructors(STEP)
SMALLEST, LARGEST = 6, 13  # orders: a table's size is 2 to their power
MARGIN = 16  # a table is this much longer than its size, since it repeats 8 places at each end
POINTS = TICK  # that are read at a time

Ramp = tuple[float, float]  # at the first point, and after the last

_ORDERS, _MOST_ROWS = LARGEST - SMALLEST + 1, 2**LARGEST // 16
_load, _, _count_up = constructors(8)
_reversed = shuffler(range(7, -1, -1))


class Plan(Record, cache_aligned=True):
    phasors: Floats = array(
        np.float32, _ORDERS, MAX_PARTIALS * 16
    )  # 8 real parts, then 8 imaginary
    errors: Floats = array(np.float32, _ORDERS, MAX_PARTIALS)  # shares of each partial's power
    bins: Floats = array(np.float32, _MOST_ROWS * 16)
    rows: Floats = array(np.float32, _MOST_ROWS * 8)
    indexes: Ints = array(np.int32, POINTS)
    fractions: Floats = array(np.float32, POINTS)
    twiddles: Floats = array(np.float32, _MOST_ROWS // 2, 2)
    slots: Ints = array(np.uint32, _MOST_ROWS // 2)  # the numbers with their bits reversed


def prepare(plan: Record) -> None:
    for order in range(SMALLEST, LARGEST + 1):
        cycles = np.arange(1, min(2**order // 2, MAX_PARTIALS + 1)) / 2**order  # a place
        phasors = np.exp(2j * np.pi * np.outer(cycles, np.arange(8) + 0.5))
        phasors /= 2j * np.sinc(cycles[:, None]) ** 4
        both = np.hstack([phasors.real, phasors.imag]).ravel()
        plan["phasors"][order - SMALLEST, : len(both)] = both
        errors = plan["errors"][order - SMALLEST]
        errors[:] = 1  # those that it cannot hold are lost
        errors[: len(cycles)] = sum((cycles / (cycles + image)) ** 8 for image in (-2, -1, 1, 2))
    numbers, bits = np.arange(_MOST_ROWS // 2), LARGEST - 5
    angles = 2 * np.pi * numbers / _MOST_ROWS
    plan["twiddles"][:] = np.column_stack([np.cos(angles), np.sin(angles)])
    plan["slots"][:] = sum((numbers >> bit & 1) << (bits - 1 - bit) for bit in range(bits))


@kernel
def error(plan: Record, amplitudes: Floats, count: int, order: int) -> float:
    """The power of what a table would get wrong, in units of the amplitudes' squares."""
    power = splat_step(0)
    for first in range(0, count, STEP):
        some = load_step(amplitudes, first)
        power = power + some * some * load_step(plan.errors[np.uint64(order - SMALLEST)], first)
    return total(power)


@kernel
def make(plan: Record, amplitudes: Floats, count: int, order: int, tables: Floats, at: int) -> None:
    """Write the table of the first `count` amplitudes, from the index `at` on."""
    size = 1 << order
    rows = size // 16
    _fill_bins(plan, amplitudes, min(count, size // 2), order)
    _pair_bins(plan, order)
    _transform(plan, rows // 2)
    for row in range(rows):
        values = _load(plan.rows, 8 * row)
        store(tables, at + 8 + 16 * row, values)
        store(tables, at + size - 16 * row, _reversed(values) * -1)
    store(tables, at, _load(tables, at + size))
    store(tables, at + 8 + size, _load(tables, at + 8))


@inlined
def _fill_bins(plan: Record, amplitudes: Floats, count: int, order: int) -> None:
    """Bin b gets the partials b + 1, b + 1 + rows and so on. Four sums run side by side."""
    phasors, rows = plan.phasors[np.uint64(order - SMALLEST)], 1 << order - 4
    for first in range(0, rows, 4):
        a = b = c = d = splat_step(0)
        k = first
        while k < count:
            a = a + load_step(phasors, 16 * k) * amplitudes[np.uint64(k)]
            b = b + load_step(phasors, 16 * k + 16) * amplitudes[np.uint64(k + 1)]
            c = c + load_step(phasors, 16 * k + 32) * amplitudes[np.uint64(k + 2)]
            d = d + load_step(phasors, 16 * k + 48) * amplitudes[np.uint64(k + 3)]
            k += rows
        store(plan.bins, 16 * first, a)
        store(plan.bins, 16 * first + 16, b)
        store(plan.bins, 16 * first + 32, c)
        store(plan.bins, 16 * first + 48, d)


@inlined
def _with_conjugate(bins: Floats, number: int, rows: int) -> tuple[Vector, Vector]:
    """A bin of the real result: the partials at this number, and at its negative."""
    up, down = 16 * (number - 1 & rows - 1), 16 * (-number - 1 & rows - 1)
    return _load(bins, up) + _load(bins, down), _load(bins, up + 8) - _load(bins, down + 8)


@inlined
def _pair_bins(plan: Record, order: int) -> None:
    """Half as many bins, whose transform has the even rows as its real part, and the odd ones as
    its imaginary part."""
    rows, coarseness = 1 << order - 4, LARGEST - order
    for number in range(rows // 2):
        low_x, low_y = _with_conjugate(plan.bins, number, rows)
        high_x, high_y = _with_conjugate(plan.bins, number + rows // 2, rows)
        twiddle = plan.twiddles[np.uint64(number << coarseness)]
        x, y, slot = low_x - high_x, low_y - high_y, 16 * (plan.slots[number] >> coarseness)
        store(plan.rows, slot, low_x + high_x - x * twiddle[1] - y * twiddle[0])
        store(plan.rows, slot + 8, low_y + high_y + x * twiddle[0] - y * twiddle[1])


@inlined
def _transform(plan: Record, length: int) -> None:
    rows, span, stride = plan.rows, 1, _MOST_ROWS // 2
    while span < length:
        for butterfly in range(length // 2):
            offset = butterfly & span - 1
            low, twiddle = 16 * (2 * butterfly - offset), plan.twiddles[np.uint64(offset * stride)]
            high, x, y = low + 16 * span, _load(rows, low), _load(rows, low + 8)
            high_x, high_y = _load(rows, high), _load(rows, high + 8)
            sum_x = x + high_x * twiddle[0] - high_y * twiddle[1]
            sum_y = y + high_x * twiddle[1] + high_y * twiddle[0]
            store(rows, low, sum_x)
            store(rows, low + 8, sum_y)
            store(rows, high, x + x - sum_x)
            store(rows, high + 8, y + y - sum_y)
        span, stride = 2 * span, stride // 2


@kernel
def aim(plan: Record, order: int, start: float, step: float, bend: float) -> None:
    """Point n is to be read at `start + n * step + n * n * bend` turns, from 0 up."""
    size, n = 1 << order, count_step()
    place = start * size - 0.5
    place += size * (place < 0)
    for first in range(0, POINTS, STEP):
        places, n = place + n * (step * size + n * (bend * size)), n + STEP
        store(plan.fractions, first, store_whole(plan.indexes, first, places, size - 1))


@kernel
def fade(
    plan: Record, tables: Floats, old_at: int, new_at: int, shares: Ramp, gains: Ramp, out: Floats
) -> None:
    """Read the points, over which the new table's share and the gain each follow a ramp."""
    share_step, gain_step = (shares[1] - shares[0]) / POINTS, (gains[1] - gains[0]) / POINTS
    share, gain = shares[0] + _count_up() * share_step, gains[0] + _count_up() * gain_step
    for first in range(0, POINTS, 8):
        x = _load(plan.fractions, first)
        rest = 1 - x
        before, after = rest * rest * rest * (1 / 6), x * x * x * (1 / 6)
        weights = before, 2 / 3 - x * x + 3 * after, 2 / 3 - rest * rest + 3 * before, after
        old = _weighed(four_from(tables, old_at + 7, plan.indexes, first), weights)
        new = _weighed(four_from(tables, new_at + 7, plan.indexes, first), weights)
        store(out, first, (old + (new - old) * share) * gain)
        share, gain = share + 8 * share_step, gain + 8 * gain_step


@inlined
def _weighed(values: tuple[Vector, ...], by: tuple[Vector, ...]) -> Vector:
    return values[0] * by[0] + values[1] * by[1] + (values[2] * by[2] + values[3] * by[3])
