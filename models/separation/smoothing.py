"""Shifts and filters along the axes of arrays that have a row for each frame."""

import functools
from collections.abc import Sequence

import numpy as np

from ...base.jit import Floats


def shifted(values: np.ndarray, offset: int, axis: int = 0) -> np.ndarray:
    """Return the values that lie `offset` further along an axis. The ends are repeated."""
    return values.take(np.arange(values.shape[axis]) + offset, axis, mode="clip")


def shifts(values: np.ndarray, offsets: Sequence[int], axis: int = 0) -> list[np.ndarray]:
    """Return `shifted` for each of several offsets, as views of one padded copy."""
    count, reach = values.shape[axis], max(map(abs, offsets))
    padded = values.take(np.arange(-reach, count + reach), axis, mode="clip").swapaxes(0, axis)
    return [padded[reach + offset :][:count].swapaxes(0, axis) for offset in offsets]


def moving_mean(values: Floats, radius: int, axis: int = 0) -> Floats:
    """Return the mean of each value and the `radius` values on each side of it along an axis."""
    total, *others = shifts(values, range(-radius, radius + 1), axis)
    total = total.astype(np.float32)
    for other in others:
        total += other
    return total / (2 * radius + 1)


def opening(values: Floats, doublings: int) -> Floats:
    """Return the values without any peak that lasts less than 2 ** (doublings + 1) - 1 frames."""
    for extreme in np.minimum, np.maximum:
        for step in (2**n for n in range(doublings)):
            values = functools.reduce(extreme, shifts(values, (-step, 0, step)))
    return values


def decaying_sum(values: np.ndarray, retained: Floats | float) -> np.ndarray:
    """Return each frame plus `retained` times the result for the frame before it."""
    sums, factors = values.copy(), np.broadcast_to(np.float32(retained), len(values))
    for frame in range(1, len(sums)):
        sums[frame] += factors[frame] * sums[frame - 1]
    return sums


def two_sided_sum(values: np.ndarray, retained: Floats) -> np.ndarray:
    """Return `decaying_sum` taken in both directions. `retained[n]` links frames n - 1 and n."""
    backward = decaying_sum(values[::-1], np.roll(retained, -1)[::-1])[::-1]
    return decaying_sum(values, retained) + backward - values
