"""A two-pole low-pass and high-pass in series, whose cutoffs can move quickly.

Each is a state-variable filter with trapezoidal integrators (Zavalishin, The Art of VA Filter
Design), written as a state-space step so that a sample waits on only two multiply-adds.
"""

import math

from ...base.jit import Floats, Record, kernel
from ...base.units import TICK

OPEN_HZ = 20_000.0  # a low-pass fades out of the path as it nears this
_STEP = 32  # samples between changes of cutoff
_SHARPEST = math.log(20)  # the factor on Q at full resonance


class Filter(Record):
    slope: float
    goal: float
    damping: float
    band: float
    low: float


class FilterPair(Record):
    lowpass: Filter
    highpass: Filter
    wet: float
    goal_wet: float


@kernel
def set_cutoff(one: Record, hz: float, resonance: float, rate_hz: float) -> None:
    one.goal = math.tan(math.pi * min(max(hz / rate_hz, 1e-5), 0.47))
    one.damping = math.sqrt(2) * math.exp(-_SHARPEST * resonance)


@kernel
def set_lowpass_cutoff(both: Record, hz: float, resonance: float, rate_hz: float) -> None:
    set_cutoff(both.lowpass, hz, resonance, rate_hz)
    both.goal_wet = min(max(10 * (1 - hz / min(OPEN_HZ, 0.47 * rate_hz)), 0.0), 1.0)


@kernel
def reset(both: Record) -> None:
    """From silence, at the cutoffs that it is aimed at."""
    both.wet = both.goal_wet
    for one in (both.lowpass, both.highpass):
        one.slope, one.band, one.low = one.goal, 0.0, 0.0


@kernel
def _matrix(one: Record, share: float) -> tuple[float, float, float]:
    one.slope += (one.goal - one.slope) * share
    scale = 2 / (1 + one.slope * (one.slope + one.damping))
    return scale - 1, scale * one.slope, scale * one.slope**2


@kernel
def _step(
    matrix: tuple[float, float, float], band: float, low: float, x: float
) -> tuple[float, float]:
    a, b, c = matrix
    return a * band + (b * x - b * low), b * band + (c * x + (1 - c) * low)


@kernel
def process(both: Record, sound: Floats) -> None:
    """Filter TICK samples in place."""
    band, low, wet = both.lowpass.band, both.lowpass.low, both.wet
    second_band, second_low, damping = both.highpass.band, both.highpass.low, both.highpass.damping
    wetting = (both.goal_wet - wet) / TICK
    for first in range(0, TICK, _STEP):
        share = _STEP / (TICK - first)
        lowpass, highpass = _matrix(both.lowpass, share), _matrix(both.highpass, share)
        for n in range(first, first + _STEP):
            x, before, wet = float(sound[n]), low, wet + wetting
            band, low = _step(lowpass, band, low, x)
            x += wet * (0.5 * (before + low) - x)
            taken = damping * second_band + second_low
            second_band, second_low = _step(highpass, second_band, second_low, x)
            sound[n] = x - 0.5 * (taken + damping * second_band + second_low)
    both.lowpass.band, both.lowpass.low, both.wet = band, low, both.goal_wet
    both.highpass.band, both.highpass.low = second_band, second_low
