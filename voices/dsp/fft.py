"""A radix-2 inverse FFT in the caller's memory. Library FFTs allocate on every call."""

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from ...base.jit.simd import WIDTH, Vector, load, splat, store, store_runs, transpose_runs

MAX_SIZE = 4096


class Plan(Record):
    """The tables and working memory for transforms of one length, up to MAX_SIZE."""

    # The twiddle factors. Those of the stage whose butterflies span s elements start at index s.
    cosines: Floats = array(np.float32, MAX_SIZE)
    sines: Floats = array(np.float32, MAX_SIZE)
    permutation: Ints = array(np.uint32, MAX_SIZE)  # the index at which each bin must be stored
    transpose_buffer: Floats = array(np.float32, MAX_SIZE)
    length: int


def plan_type(max_size: int) -> type[Plan]:
    """Return a kind of `Plan` that has room for transforms of up to `max_size` points."""

    class SizedPlan(Plan):
        """A `Plan` whose arrays hold `max_size` elements."""

        cosines: Floats = array(np.float32, max_size)
        sines: Floats = array(np.float32, max_size)
        permutation: Ints = array(np.uint32, max_size)
        transpose_buffer: Floats = array(np.float32, max_size)

    return SizedPlan


def prepare(plan: Plan, size: int) -> None:
    """Fill in a plan for `size` points, which must be a power of two and at least WIDTH."""
    stages, indexes = size.bit_length() - 1, np.arange(size)
    bit_reversed = sum((indexes >> bit & 1) << (stages - 1 - bit) for bit in range(stages))
    plan.length = size
    plan.permutation[:size] = bit_reversed % WIDTH * (size // WIDTH) + bit_reversed // WIDTH
    for span in 2 ** np.arange(stages):
        angles = np.pi * np.arange(span) / span
        plan.cosines[span : 2 * span] = np.cos(angles)
        plan.sines[span : 2 * span] = np.sin(angles)


@kernel
def inverse(plan: Plan, real: Floats, imaginary: Floats) -> None:
    """Compute the inverse FFT in place, unscaled. The output is in natural order.

    The caller must store bin k at the index `plan.permutation[k]`. That order is bit-reversed and
    then transposed into WIDTH rows, so that the first stages, whose spans are shorter than a
    vector, also work on whole vectors.
    """
    span, stride = 1, plan.length // WIDTH
    while span < WIDTH:
        for row in range(WIDTH):
            if not row & span:
                twiddle = span + (row & (span - 1))
                cosine, sine = plan.cosines[twiddle], plan.sines[twiddle]
                _row_butterflies(
                    real, imaginary, row * stride, (row + span) * stride, stride, cosine, sine
                )
        span *= 2
    _transpose(plan, real, stride)
    _transpose(plan, imaginary, stride)
    while span < plan.length:
        for offset in range(0, span, WIDTH):
            cosines, sines = load(plan.cosines, span + offset), load(plan.sines, span + offset)
            for low in range(offset, plan.length, 2 * span):
                _butterflies(real, imaginary, low, low + span, cosines, sines)
        span *= 2


@kernel
def _row_butterflies(
    real: Floats, imaginary: Floats, low: int, high: int, count: int, cosine: float, sine: float
) -> None:
    """Compute the butterflies between two rows of `count` elements, with one twiddle factor."""
    for n in range(0, count - WIDTH + 1, WIDTH):
        _butterflies(real, imaginary, low + n, high + n, splat(cosine), splat(sine))
    for n in range(count % WIDTH):
        a, b = np.uint64(low + n), np.uint64(high + n)
        x, y = real[b] * cosine - imaginary[b] * sine, real[b] * sine + imaginary[b] * cosine
        real[a], real[b] = real[a] + x, real[a] - x
        imaginary[a], imaginary[b] = imaginary[a] + y, imaginary[a] - y


@kernel
def _transpose(plan: Plan, values: Floats, stride: int) -> None:
    """Transpose `values` in place, from WIDTH rows of `stride` elements."""
    for n in range(0, plan.length, WIDTH):
        store(plan.transpose_buffer, n, load(values, n))
    buffer = plan.transpose_buffer
    for column in range(0, stride - WIDTH + 1, WIDTH):
        for row in range(0, WIDTH, 4):
            start = row * stride + column
            rows = transpose_runs(
                (
                    load(buffer, start),
                    load(buffer, start + stride),
                    load(buffer, start + 2 * stride),
                    load(buffer, start + 3 * stride),
                )
            )
            for offset, runs in enumerate(rows):
                store_runs(values, (column + offset) * WIDTH + row, 4 * WIDTH, runs)
    for column in range(stride % WIDTH):
        for row in range(WIDTH):
            values[np.uint64(column * WIDTH + row)] = buffer[np.uint64(row * stride + column)]


@kernel
def _butterflies(
    real: Floats, imaginary: Floats, low: int, high: int, cosine: Vector, sine: Vector
) -> None:
    """Compute WIDTH butterflies in place, between the elements from `low` and from `high`."""
    x = load(real, high) * cosine - load(imaginary, high) * sine
    y = load(real, high) * sine + load(imaginary, high) * cosine
    store(real, high, load(real, low) - x)
    store(real, low, load(real, low) + x)
    store(imaginary, high, load(imaginary, low) - y)
    store(imaginary, low, load(imaginary, low) + y)
