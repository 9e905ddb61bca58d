"""A SplitMix64 random generator. Each user holds its own state, so a seed repeats a render."""

import numpy as np

from ...base.jit import Floats, Record, inlined, kernel, scalar
from ...base.jit.simd import Vector, hash_lanes


class Rng(Record):
    """The state of one generator. Any value is a valid seed."""

    state: np.uint64 = scalar(np.uint64)


_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _mix_bits(state: np.uint64) -> np.uint64:
    """Return SplitMix64's hash of a state."""
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def next_bits(random: Rng) -> np.uint64:
    """Return 64 random bits."""
    random.state += _INCREMENT
    return _mix_bits(random.state)


@kernel
def uniform(random: Rng) -> float:
    """Return a uniform random number that is at least 0 and less than 1."""
    random.state += _INCREMENT
    return uniform_from_seed(random.state - _INCREMENT)


@inlined
def uniform_lanes(random: Rng) -> Vector:
    """Return a vector of uniform random numbers from 0 to 1, for the cost of a few single ones."""
    return hash_lanes(next_bits(random))


@kernel
def uniform_from_seed(seed: int | np.uint64) -> float:
    """Return the first number that `uniform` would draw from this seed.

    The function keeps no state, so any number of threads may call it at once.
    """
    return np.int64(_mix_bits(np.uint64(seed) + _INCREMENT) >> np.uint64(11)) * 2.0**-53


@kernel
def normal(random: Rng) -> float:
    """Return a nearly Gaussian random number, with a mean of 0 and a variance of 1.

    The number is the scaled sum of four uniform draws, so its magnitude never exceeds 3.5.
    """
    return _normal_from_bits(np.int64(next_bits(random)))


@inlined
def fill_normal(random: Rng, out: Floats) -> None:
    """Fill an array with the numbers that `normal` would draw one by one, but faster."""
    state = random.state
    for index in range(len(out)):
        state += _INCREMENT
        out[index] = _normal_from_bits(np.int64(_mix_bits(state)))
    random.state = state


@inlined
def _normal_from_bits(bits: np.int64) -> float:
    """Return the scaled sum of the four 16-bit numbers in 64 random bits."""
    total = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF)
    return (total + (bits >> 48 & 0xFFFF) - 2 * 0xFFFF) * (3.0**0.5 / 0x10000)
