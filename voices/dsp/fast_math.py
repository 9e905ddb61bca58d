"""Polynomial approximations of the sine and the exponential, for SIMD vectors."""

import math

import numpy as np

from ...base.jit import inlined
from ...base.jit.simd import Vector, maximum, minimum, round_nearest


@inlined
def _sine_near_zero(turns: Vector) -> Vector:
    """Return the sine of a phase from -0.25 to 0.25 turns, by its Taylor series."""
    x = turns * (2 * math.pi)
    square = x * x
    series = 1 / 120 + square * (-1 / 5040 + square * (1 / 362880 - square * (1 / 39916800)))
    return x + x * square * (-1 / 6 + square * series)


@inlined
def sine(turns: Vector) -> Vector:
    """Return the sine of each lane's phase, which is in turns."""
    folded = turns - round_nearest(turns)
    return _sine_near_zero(maximum(minimum(folded, 0.5 - folded), -0.5 - folded))


@inlined
def scalar_sine(turns: float) -> float:
    """Return the sine of one phase in turns, within 1e-7, in a third of the C library's time."""
    folded = turns - np.rint(turns)
    return _sine_near_zero(max(min(folded, 0.5 - folded), -0.5 - folded))


@inlined
def scalar_exp2(power: float) -> float:
    """Return 2 to a power from -30 to 30, within one part in 10 ** 9, with no call to C."""
    whole = np.rint(power)
    x = (power - whole) * math.log(2)
    square = x * x
    low = 1 + x + square * (1 / 2 + x * (1 / 6))
    high = 1 / 24 + x * (1 / 120) + square * (1 / 720 + x * (1 / 5040) + square * (1 / 40320))
    return (low + square * square * high) * (1 << (int(whole) + 30 & 63)) * 2.0**-30


@inlined
def exponential(nepers: Vector) -> Vector:
    """Return e to the power of each lane, limited to gains from -156 dB to 52 dB.

    NaN gives the lower limit. The result is the Taylor series of exp(x / 32), squared five times.
    """
    x = minimum(maximum(nepers, -18), 6) * (1 / 32)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(5):
        y = y * y
    return y
