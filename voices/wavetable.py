"""A wavetable of one period of a sine series, quick enough to rebuild every few milliseconds.

A table holds the coefficients of a cubic B-spline, at the middles of `size` equal steps. Reading
the spline attenuates partial k, which is compensated for when the table is built, and adds an image
of (k / (size - k)) ** 4 of the partial's amplitude. A bright note therefore needs a larger table
than a dull one.

A table is built as rows of 16 entries. Each partial is rotated to its phases at the first 8 entries
of a row, as one vector, and is added to its bin. A short real FFT across those vectors then gives
the first half of every row. The second halves are their negated mirror image, because a sine series
is an odd function.
"""

import numpy as np

from ..base.jit import Floats, Ints, Record, array, inlined, kernel
from ..base.jit.simd import (
    HAS_AVX512,
    Vector,
    constructors,
    lookup_runs,
    make_shuffle,
    split_positions,
    store,
    sum_lanes,
    transpose_runs,
)
from ..base.units import TICK

MAX_PARTIALS = 1024  # enough to reach 20 kHz from a fundamental of 20 Hz
GROUP = 16  # Partials are processed in groups of this many, one group to a vector.
load_group, splat_group, group_indexes = constructors(GROUP)
MIN_ORDER, MAX_ORDER = 6, 13  # A table's size is 2 to the power of its order.
PADDING = 16  # A table is stored with 8 wrapped-around entries at each end.

Ramp = tuple[float, float]  # the values at a tick's first sample, and just after its last

_ORDERS, _MAX_ROWS = MAX_ORDER - MIN_ORDER + 1, 2**MAX_ORDER // 16
_load8, _, _ = constructors(8)
_READ_WIDTH = 16 if HAS_AVX512 else 8  # So many samples are read at once.
_load_samples, _, _sample_indexes = constructors(_READ_WIDTH)
_RUN_SAMPLES = (np.arange(_READ_WIDTH) // 4 * 4).astype(np.float32)  # the sample of each lane's run
_reverse8 = make_shuffle(range(7, -1, -1))


class Plan(Record, cache_aligned=True):
    """The constant tables for every order, and one thread's working memory."""

    # For each order and partial, these are 8 real parts followed by 8 imaginary parts.
    phasors: Floats = array(np.float32, _ORDERS, MAX_PARTIALS * 16)
    # For each order, this is the error's power as a fraction of each partial's power.
    error_ratios: Floats = array(np.float32, _ORDERS, MAX_PARTIALS)
    bins: Floats = array(np.float32, _MAX_ROWS * 16)  # the spectrum across the rows
    rows: Floats = array(np.float32, _MAX_ROWS * 8)  # the FFT's buffer: each row's first half
    indexes: Ints = array(np.int32, TICK)  # the integer parts of a tick's read positions
    fractions: Floats = array(np.float32, TICK)  # their fractional parts
    twiddles: Floats = array(np.float32, _MAX_ROWS // 2, 2)  # cosine, sine
    bit_reversal: Ints = array(np.uint32, _MAX_ROWS // 2)


def prepare(plan: Plan) -> None:
    """Fill in a plan's constant tables."""
    for order in range(MIN_ORDER, MAX_ORDER + 1):
        cycles = np.arange(1, min(2**order // 2, MAX_PARTIALS + 1)) / 2**order  # per entry
        phasors = np.exp(2j * np.pi * np.outer(cycles, np.arange(8) + 0.5))
        phasors /= 2j * np.sinc(cycles[:, None]) ** 4
        packed = np.hstack([phasors.real, phasors.imag]).ravel()
        plan.phasors[order - MIN_ORDER, : len(packed)] = packed
        error_ratios = plan.error_ratios[order - MIN_ORDER]
        error_ratios[:] = 1  # A partial that is too high for the table is lost entirely.
        error_ratios[: len(cycles)] = sum(
            (cycles / (cycles + image)) ** 8 for image in (-2, -1, 1, 2)
        )
    numbers, bits = np.arange(_MAX_ROWS // 2), MAX_ORDER - 5
    angles = 2 * np.pi * numbers / _MAX_ROWS
    plan.twiddles[:] = np.column_stack([np.cos(angles), np.sin(angles)])
    plan.bit_reversal[:] = sum((numbers >> bit & 1) << (bits - 1 - bit) for bit in range(bits))


@kernel
def error_power(plan: Plan, amplitudes: Floats, count: int, order: int) -> float:
    """Return the power of the error that a table of this order would add to `count` partials.

    The unit is that of the sum of the squared amplitudes.
    """
    power = splat_group(0)
    for first in range(0, count, GROUP):
        group = load_group(amplitudes, first)
        power = power + group * group * load_group(
            plan.error_ratios[np.uint64(order - MIN_ORDER)], first
        )
    return sum_lanes(power)


@kernel
def build(
    plan: Plan, amplitudes: Floats, count: int, order: int, tables: Floats, offset: int
) -> None:
    """Build the table of the first `count` partials, and write it to `tables` from `offset` on.

    The table takes 2 ** order + PADDING entries.
    """
    size = 1 << order
    rows = size // 16
    _fill_bins(plan, amplitudes, min(count, size // 2), order)
    _pair_bins(plan, order)
    _inverse_fft(plan, rows // 2)
    for row in range(rows):
        values = _load8(plan.rows, 8 * row)
        store(tables, offset + 8 + 16 * row, values)
        store(tables, offset + size - 16 * row, _reverse8(values) * -1)
    store(tables, offset, _load8(tables, offset + size))
    store(tables, offset + 8 + size, _load8(tables, offset + 8))


@inlined
def _fill_bins(plan: Plan, amplitudes: Floats, count: int, order: int) -> None:
    """Sum the partials' phasors into bins: bin b gets partials b + 1, b + 1 + rows, and so on.

    Four bins are summed side by side, so that no addition waits for the one before.
    """
    phasors, rows = plan.phasors[np.uint64(order - MIN_ORDER)], 1 << order - 4
    for first in range(0, rows, 4):
        a = b = c = d = splat_group(0)
        k = first
        while k < count:
            a = a + load_group(phasors, 16 * k) * amplitudes[np.uint64(k)]
            b = b + load_group(phasors, 16 * k + 16) * amplitudes[np.uint64(k + 1)]
            c = c + load_group(phasors, 16 * k + 32) * amplitudes[np.uint64(k + 2)]
            d = d + load_group(phasors, 16 * k + 48) * amplitudes[np.uint64(k + 3)]
            k += rows
        store(plan.bins, 16 * first, a)
        store(plan.bins, 16 * first + 16, b)
        store(plan.bins, 16 * first + 32, c)
        store(plan.bins, 16 * first + 48, d)


@inlined
def _with_conjugate(bins: Floats, number: int, rows: int) -> tuple[Vector, Vector]:
    """Return the real and imaginary parts of one bin of the real signal's spectrum.

    That bin is the sum of the partials at this bin number and the conjugates of those at its
    negative.
    """
    positive, negative = 16 * (number - 1 & rows - 1), 16 * (-number - 1 & rows - 1)
    real = _load8(bins, positive) + _load8(bins, negative)
    return real, _load8(bins, positive + 8) - _load8(bins, negative + 8)


@inlined
def _pair_bins(plan: Plan, order: int) -> None:
    """Pack the spectrum into half as many bins in `plan.rows`, in bit-reversed order.

    The transform of the packed bins has the even rows as its real part, and the odd rows as its
    imaginary part.
    """
    rows, shift = 1 << order - 4, MAX_ORDER - order
    for number in range(rows // 2):
        low_x, low_y = _with_conjugate(plan.bins, number, rows)
        high_x, high_y = _with_conjugate(plan.bins, number + rows // 2, rows)
        twiddle = plan.twiddles[np.uint64(number << shift)]
        x, y = low_x - high_x, low_y - high_y
        destination = 16 * (plan.bit_reversal[number] >> shift)
        store(plan.rows, destination, low_x + high_x - x * twiddle[1] - y * twiddle[0])
        store(plan.rows, destination + 8, low_y + high_y + x * twiddle[0] - y * twiddle[1])


@inlined
def _inverse_fft(plan: Plan, length: int) -> None:
    """Transform `length` complex vectors in `plan.rows` in place, by a radix-2 inverse FFT."""
    rows, span, stride = plan.rows, 1, _MAX_ROWS // 2
    while span < length:
        for butterfly in range(length // 2):
            offset = butterfly & span - 1
            low, twiddle = 16 * (2 * butterfly - offset), plan.twiddles[np.uint64(offset * stride)]
            high, x, y = low + 16 * span, _load8(rows, low), _load8(rows, low + 8)
            high_x, high_y = _load8(rows, high), _load8(rows, high + 8)
            sum_x = x + high_x * twiddle[0] - high_y * twiddle[1]
            sum_y = y + high_x * twiddle[1] + high_y * twiddle[0]
            store(rows, low, sum_x)
            store(rows, low + 8, sum_y)
            store(rows, high, x + x - sum_x)
            store(rows, high + 8, y + y - sum_y)
        span, stride = 2 * span, stride // 2


@kernel
def set_read_positions(
    plan: Plan, order: int, start_turns: float, increment: float, chirp: float
) -> None:
    """Compute where each sample of a tick is read from a table of this order.

    Sample n has the phase `start_turns + n * increment + n * n * chirp`, in turns, which must not
    be negative.
    """
    size, n = 1 << order, group_indexes()
    start_position = start_turns * size - 0.5
    start_position += size * (start_position < 0)
    for first in range(0, TICK, GROUP):
        positions = start_position + n * (increment * size + n * (chirp * size))
        n = n + GROUP
        store(plan.fractions, first, split_positions(plan.indexes, first, positions, size - 1))


@kernel
def read_crossfade(
    plan: Plan,
    tables: Floats,
    old_offset: int,
    new_offset: int,
    mixes: Ramp,
    gains: Ramp,
    out: Floats,
) -> None:
    """Read two tables at the positions from `set_read_positions`, and write TICK samples to `out`.

    The new table's part in the mix follows the ramp `mixes`, and the gain follows the ramp `gains`.
    """
    mix_step, gain_step = (mixes[1] - mixes[0]) / TICK, (gains[1] - gains[0]) / TICK
    mix = mixes[0] + _load_samples(_RUN_SAMPLES, 0) * mix_step
    gain, offsets = gains[0] + _sample_indexes() * gain_step, (old_offset + 7, new_offset + 7)
    for first in range(0, TICK, _READ_WIDTH):
        # The two tables are mixed before their taps are sorted, which halves the shuffles.
        taps = transpose_runs(
            (
                _mixed_runs(plan, tables, offsets, first, mix),
                _mixed_runs(plan, tables, offsets, first + 1, mix + mix_step),
                _mixed_runs(plan, tables, offsets, first + 2, mix + 2 * mix_step),
                _mixed_runs(plan, tables, offsets, first + 3, mix + 3 * mix_step),
            )
        )
        x = _load_samples(plan.fractions, first)
        y = 1 - x
        before, after = y * y * y * (1 / 6), x * x * x * (1 / 6)
        low = taps[0] * before + taps[1] * (2 / 3 - x * x + 3 * after)
        high = taps[3] * after + taps[2] * (2 / 3 - y * y + 3 * before)
        store(out, first, (low + high) * gain)
        mix, gain = mix + _READ_WIDTH * mix_step, gain + _READ_WIDTH * gain_step


@inlined
def _mixed_runs(
    plan: Plan, tables: Floats, offsets: tuple[int, int], first: int, mix: Vector
) -> Vector:
    """Return the four taps of every fourth sample from `first` on, mixed from the two tables."""
    old = lookup_runs(tables, offsets[0], plan.indexes, first, mix)
    return old + (lookup_runs(tables, offsets[1], plan.indexes, first, mix) - old) * mix
