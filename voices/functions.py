"""Sine and exponential, on vector lanes."""

import math

from .jit import kernel
from .lanes import Lanes, maximum, minimum, nearest


@kernel
def sine(turns: Lanes) -> Lanes:
    folded = turns - nearest(turns)
    x = maximum(minimum(folded, 0.5 - folded), -0.5 - folded) * (2 * math.pi)
    square = x * x
    series = 1 / 120 + square * (-1 / 5040 + square * (1 / 362880 - square * (1 / 39916800)))
    return x + x * square * (-1 / 6 + square * series)


@kernel
def exponential(nepers: Lanes) -> Lanes:
    """Held between -156 and 52 dB. NaN gives the lower bound."""
    x = minimum(maximum(nepers, -18), 6) * (1 / 32)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(5):
        y = y * y
    return y
