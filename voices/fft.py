"""An inverse FFT that works in the caller's memory. Library FFTs allocate on every call."""

import numpy as np

from .jit import Floats, Record, kernel, record_dtype
from .lanes import WIDTH, load, store

MAX_SIZE = 4096

PLAN = record_dtype(
    ("cosines", np.float32, MAX_SIZE),  # the twiddles of the stage with span s start at index s
    ("sines", np.float32, MAX_SIZE),
    ("slots", np.uint32, MAX_SIZE),  # where each bin goes: its index with the bits reversed
    ("length", np.int64),
)


def prepare(plan: Record, size: int) -> None:
    """Fill a plan for a size that is a power of two."""
    stages = size.bit_length() - 1
    plan.length = size
    plan.slots[:size] = [int(f"{index:0{stages}b}"[::-1], 2) for index in range(size)]
    for span in 2 ** np.arange(stages):
        angles = np.pi * np.arange(span) / span
        plan.cosines[span : 2 * span] = np.cos(angles)
        plan.sines[span : 2 * span] = np.sin(angles)


@kernel
def inverse(plan: Record, real: Floats, imaginary: Floats) -> None:
    """Transform in place, unscaled. Bin k must stand at index `plan.slots[k]`."""
    span = 1
    while span < plan.length:
        if span < WIDTH:
            _narrow_stage(plan, real, imaginary, span)
        else:
            _wide_stage(plan, real, imaginary, span)
        span *= 2


@kernel
def _narrow_stage(plan: Record, real: Floats, imaginary: Floats, span: int) -> None:
    for offset in range(span):
        cosine, sine = plan.cosines[span + offset], plan.sines[span + offset]
        for index in range(offset, plan.length, 2 * span):
            low, high = np.uint64(index), np.uint64(index + span)
            x = real[high] * cosine - imaginary[high] * sine
            y = real[high] * sine + imaginary[high] * cosine
            real[low], real[high] = real[low] + x, real[low] - x
            imaginary[low], imaginary[high] = imaginary[low] + y, imaginary[low] - y


@kernel
def _wide_stage(plan: Record, real: Floats, imaginary: Floats, span: int) -> None:
    for offset in range(0, span, WIDTH):
        cosine, sine = load(plan.cosines, span + offset), load(plan.sines, span + offset)
        for low in range(offset, plan.length, 2 * span):
            high = low + span
            x = load(real, high) * cosine - load(imaginary, high) * sine
            y = load(real, high) * sine + load(imaginary, high) * cosine
            store(real, high, load(real, low) - x)
            store(real, low, load(real, low) + x)
            store(imaginary, high, load(imaginary, low) - y)
            store(imaginary, low, load(imaginary, low) + y)
