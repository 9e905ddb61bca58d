"""An inverse FFT that works in the caller's memory. Library FFTs allocate on every call."""

from typing import Any

import numpy as np

from .jit import Floats, Record, kernel, record_dtype
from .lanes import WIDTH, Lanes, load, splat, store

MAX_SIZE = 4096


def plan_dtype(most: int) -> np.dtype[Any]:
    return record_dtype(
        ("cosines", np.float32, most),  # the twiddles of the stage with span s start at index s
        ("sines", np.float32, most),
        ("slots", np.uint32, most),  # where each bin goes
        ("spare", np.float32, most),
        ("length", np.int64),
    )


PLAN = plan_dtype(MAX_SIZE)


def prepare(plan: Record, size: int) -> None:
    """Fill a plan for a size that is a power of two, from WIDTH up."""
    stages, indexes = size.bit_length() - 1, np.arange(size)
    mirrored = sum((indexes >> bit & 1) << (stages - 1 - bit) for bit in range(stages))
    plan["length"] = size
    plan["slots"][:size] = mirrored % WIDTH * max(size // WIDTH, WIDTH) + mirrored // WIDTH
    for span in 2 ** np.arange(stages):
        angles = np.pi * np.arange(span) / span
        plan["cosines"][span : 2 * span] = np.cos(angles)
        plan["sines"][span : 2 * span] = np.sin(angles)


@kernel
def inverse(plan: Record, real: Floats, imaginary: Floats) -> None:
    """Transform in place, unscaled. Bin k must stand at index `plan.slots[k]`.

    The slots are transposed, so that the first stages, whose spans are short, fill vectors too.
    The arrays must hold at least WIDTH squared.
    """
    span, stride = 1, max(plan.length // WIDTH, WIDTH)
    while span < WIDTH:
        for row in range(WIDTH):
            if not row & span:
                twiddle = span + (row & (span - 1))
                cosine, sine = splat(plan.cosines[twiddle]), splat(plan.sines[twiddle])
                for low in range(row * stride, (row + 1) * stride, WIDTH):
                    _butterflies(real, imaginary, low, low + span * stride, cosine, sine)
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
def _transpose(plan: Record, values: Floats, stride: int) -> None:
    for n in range(0, WIDTH * stride, WIDTH):
        store(plan.spare, n, load(values, n))
    for column in range(plan.length // WIDTH):
        for row in range(WIDTH):
            values[np.uint64(column * WIDTH + row)] = plan.spare[np.uint64(row * stride + column)]


@kernel
def _butterflies(
    real: Floats, imaginary: Floats, low: int, high: int, cosine: Lanes, sine: Lanes
) -> None:
    x = load(real, high) * cosine - load(imaginary, high) * sine
    y = load(real, high) * sine + load(imaginary, high) * cosine
    store(real, high, load(real, low) - x)
    store(real, low, load(real, low) + x)
    store(imaginary, high, load(imaginary, low) - y)
    store(imaginary, low, load(imaginary, low) + y)
