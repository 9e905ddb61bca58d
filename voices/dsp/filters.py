"""A two-pole low-pass and high-pass in series, whose cutoffs can move quickly.

Each is a state-variable filter with trapezoidal integrators (Zavalishin, The Art of VA Filter
Design), written as a state-space step so that a sample waits on only two multiply-adds.
"""

import math

from ...base.jit import Floats, Record, kernel
from ...base.units import TICK

OPEN_HZ = 20_000.0  # The low-pass is faded out as its cutoff nears this frequency.
_UPDATE_SAMPLES = 32  # the interval between updates of the coefficients
_LOG_MAX_Q_FACTOR = math.log(20)  # Full resonance multiplies Q by 20.


class Filter(Record):
    """One two-pole state-variable filter."""

    integrator_gain: float  # tan(pi * cutoff / sample rate)
    target_integrator_gain: float  # the value at the end of the next tick
    damping: float  # 1 / Q
    band: float  # the state of the band-pass integrator
    low: float  # the state of the low-pass integrator


class FilterPair(Record):
    """A low-pass filter followed by a high-pass filter."""

    lowpass: Filter
    highpass: Filter
    wet: float  # the low-pass's mix, from 0 (bypassed) to 1
    target_wet: float


@kernel
def set_cutoff(section: Filter, hz: float, resonance: float, rate_hz: float) -> None:
    """Set the cutoff that the next tick ramps to, and the resonance, from 0 (flat) to 1."""
    section.target_integrator_gain = math.tan(math.pi * min(max(hz / rate_hz, 1e-5), 0.47))
    section.damping = math.sqrt(2) * math.exp(-_LOG_MAX_Q_FACTOR * resonance)


@kernel
def set_lowpass_cutoff(pair: FilterPair, hz: float, resonance: float, rate_hz: float) -> None:
    """Set the low-pass as `set_cutoff` does, and fade it out over the top tenth of its range."""
    set_cutoff(pair.lowpass, hz, resonance, rate_hz)
    pair.target_wet = min(max(10 * (1 - hz / min(OPEN_HZ, 0.47 * rate_hz)), 0.0), 1.0)


@kernel
def reset(pair: FilterPair) -> None:
    """Clear both filters' state, and jump to the target cutoffs without a ramp."""
    pair.wet = pair.target_wet
    for section in (pair.lowpass, pair.highpass):
        section.integrator_gain, section.band, section.low = (
            section.target_integrator_gain,
            0.0,
            0.0,
        )


@kernel
def _next_matrix(section: Filter, ramp_fraction: float) -> tuple[float, float, float]:
    """Move the cutoff by a fraction of the way to its target, and return `_step`'s coefficients."""
    section.integrator_gain += (
        section.target_integrator_gain - section.integrator_gain
    ) * ramp_fraction
    scale = 2 / (1 + section.integrator_gain * (section.integrator_gain + section.damping))
    return scale - 1, scale * section.integrator_gain, scale * section.integrator_gain**2


@kernel
def _step(
    matrix: tuple[float, float, float], band: float, low: float, x: float
) -> tuple[float, float]:
    """Return the band-pass and low-pass states after the input sample `x`."""
    a, b, c = matrix
    return a * band + (b * x - b * low), b * band + (c * x + (1 - c) * low)


@kernel
def process(pair: FilterPair, samples: Floats) -> None:
    """Filter TICK samples in place, while the cutoffs ramp to their targets."""
    band, low, wet = pair.lowpass.band, pair.lowpass.low, pair.wet
    highpass_band, highpass_low = pair.highpass.band, pair.highpass.low
    damping = pair.highpass.damping
    wet_step = (pair.target_wet - wet) / TICK
    for first in range(0, TICK, _UPDATE_SAMPLES):
        ramp_fraction = _UPDATE_SAMPLES / (TICK - first)
        lowpass = _next_matrix(pair.lowpass, ramp_fraction)
        highpass = _next_matrix(pair.highpass, ramp_fraction)
        for n in range(first, first + _UPDATE_SAMPLES):
            x, previous_low, wet = float(samples[n]), low, wet + wet_step
            band, low = _step(lowpass, band, low, x)
            x += wet * (0.5 * (previous_low + low) - x)
            previous_rejected = damping * highpass_band + highpass_low
            highpass_band, highpass_low = _step(highpass, highpass_band, highpass_low, x)
            samples[n] = x - 0.5 * (previous_rejected + damping * highpass_band + highpass_low)
    pair.lowpass.band, pair.lowpass.low, pair.wet = band, low, pair.target_wet
    pair.highpass.band, pair.highpass.low = highpass_band, highpass_low
