"""An inverse FFT that works in the caller's memory. Library FFTs allocate on every call."""

import numpy as np

from ...base.jit import (
    Floats,
    Ints,
    Record,
    array,
    kernel,
)
from ...base.jit.simd import WIDTH, Vector, load, splat, store

MAX_SIZE = 4096


class Plan(Record):
    cosines: Floats = array(
        np.float32, MAX_SIZE
    )  # the twiddles of the stage with span s start at index s
    sines: Floats = array(np.float32, MAX_SIZE)
    permutation: Ints = array(np.uint32, MAX_SIZE)  # where each bin goes
    spare: Floats = array(np.float32, MAX_SIZE)
    length: int


def plan_type(max_size: int) -> type[Plan]:
    class SizedPlan(Plan):
        cosines: Floats = array(np.float32, max_size)
        sines: Floats = array(np.float32, max_size)
        permutation: Ints = array(np.uint32, max_size)
        spare: Floats = array(np.float32, max_size)

    return SizedPlan


def prepare(plan: Record, size: int) -> None:
    """Fill a plan for a size that is a power of two, from WIDTH up."""
    stages, indexes = size.bit_length() - 1, np.arange(size)
    mirrored = sum((indexes >> bit & 1) << (stages - 1 - bit) for bit in range(stages))
    plan["length"] = size
    plan["permutation"][:size] = mirrored % WIDTH * (size // WIDTH) + mirrored // WIDTH
    for span in 2 ** np.arange(stages):
        angles = np.pi * np.arange(span) / span
        plan["cosines"][span : 2 * span] = np.cos(angles)
        plan["sines"][span : 2 * span] = np.sin(angles)


@kernel
def inverse(plan: Record, real: Floats, imaginary: Floats) -> None:
    """Transform in place, unscaled. Bin k must stand at index `plan.slots[k]`.

    The slots are transposed, so that the first stages, whose spans are short, fill vectors too.
    """
    span, stride = 1, plan.length // WIDTH
    while span < WIDTH:
        for row in range(WIDTH):
            if not row & span:
                twiddle = span + (row & (span - 1))
                cosine, sine = plan.cosines[twiddle], plan.sines[twiddle]
                _rows(real, imaginary, row * stride, (row + span) * stride, stride, cosine, sine)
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
def _rows(
    real: Floats, imaginary: Floats, low: int, high: int, count: int, cosine: float, sine: float
) -> None:
    for n in range(0, count - WIDTH + 1, WIDTH):
        _butterflies(real, imaginary, low + n, high + n, splat(cosine), splat(sine))
    for n in range(count % WIDTH):
        a, b = np.uint64(low + n), np.uint64(high + n)
        x, y = real[b] * cosine - imaginary[b] * sine, real[b] * sine + imaginary[b] * cosine
        real[a], real[b] = real[a] + x, real[a] - x
        imaginary[a], imaginary[b] = imaginary[a] + y, imaginary[a] - y


@kernel
def _transpose(plan: Record, values: Floats, stride: int) -> None:
    for n in range(0, plan.length, WIDTH):
        store(plan.spare, n, load(values, n))
    for column in range(stride):
        for row in range(WIDTH):
            values[np.uint64(column * WIDTH + row)] = plan.spare[np.uint64(row * stride + column)]


@kernel
def _butterflies(
    real: Floats, imaginary: Floats, low: int, high: int, cosine: Vector, sine: Vector
) -> None:
    x = load(real, high) * cosine - load(imaginary, high) * sine
    y = load(real, high) * sine + load(imaginary, high) * cosine
    store(real, high, load(real, low) - x)
    store(real, low, load(real, low) + x)
    store(imaginary, high, load(imaginary, low) - y)
    store(imaginary, low, load(imaginary, low) + y)
