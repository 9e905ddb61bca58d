"""Random numbers whose state lives with their owner, so that a seed repeats a render."""

import numpy as np

from ...base.jit import Record, kernel, scalar


class Rng(Record):
    state: np.uint64 = scalar(np.uint64)


_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _scrambled(state: np.uint64) -> np.uint64:
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def next_bits(random: Record) -> np.uint64:
    """64 random bits, by SplitMix64."""
    random.state += _STRIDE
    return _scrambled(random.state)


@kernel
def uniform(random: Record) -> float:
    """From 0 up to 1."""
    random.state += _STRIDE
    return uniform_from_seed(random.state - _STRIDE)


@kernel
def uniform_from_seed(seed: int) -> float:
    """The first `uniform` of a seed. It keeps no state, so threads may share it."""
    return np.int64(_scrambled(np.uint64(seed) + _STRIDE) >> np.uint64(11)) * 2.0**-53


@kernel
def normal(random: Record) -> float:
    """Nearly Gaussian with unit variance, and never past 3.5: the sum of four uniform draws."""
    draws = np.int64(next_bits(random))
    total = (draws & 0xFFFF) + (draws >> 16 & 0xFFFF) + (draws >> 32 & 0xFFFF)
    return (total + (draws >> 48 & 0xFFFF) - 2 * 0xFFFF) * (3.0**0.5 / 0x10000)
