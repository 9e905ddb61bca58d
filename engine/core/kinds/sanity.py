"""Checks that a voice's numbers are neither NaN nor infinite, nor about to overflow. Any thread."""

from ....base.jit import Floats, inlined
from ....base.jit.simd import WIDTH, load, splat, sum_lanes

_LIMIT = 1e7  # This is 140 dB above full scale, which no setting comes near.


@inlined
def is_sane(value: float) -> bool:
    """Return whether a gain, a pitch or a sample is within the limit. NaN is not."""
    return abs(value) < _LIMIT


@inlined
def are_sane(values: Floats) -> bool:
    """Return whether a float32 array's norm is within the limit. Its length divides by WIDTH."""
    energy = splat(0)
    for first in range(0, len(values), WIDTH):
        energy = energy + load(values, first) * load(values, first)
    return sum_lanes(energy) < _LIMIT**2
