"""The frequency axis of spectral envelopes.

An envelope is a table of POINTS values, evenly spaced in f / (f + KNEE_HZ). Like the mel scale,
this axis is finest at low frequencies, where the ear resolves most, but it costs only one division.
The axis does not depend on the sample rate.
"""

import numpy as np

from ..base.jit import Floats, Real, inlined, kernel
from ..base.jit.simd import Vector, maximum, minimum

POINTS = 256
TOP_HZ = 22_050.0  # the frequency of the last point
KNEE_HZ = 4_000.0  # The spacing is nearly linear well below this frequency.
FADE_START = 10 / 11  # the fraction of the ceiling frequency at which the fade-out begins
POSITION_SCALE = (POINTS - 1) * (TOP_HZ + KNEE_HZ) / TOP_HZ

POINTS_HZ = KNEE_HZ * np.arange(POINTS) / (POSITION_SCALE - np.arange(POINTS))
# Each point stands for a band of this width.
WIDTHS_HZ = np.gradient(POINTS_HZ).astype(np.float32)


@kernel
def position(hz: Real) -> np.float32:
    """Return the fractional index of a frequency on the grid, from 0 to POINTS - 1."""
    hz32 = np.float32(hz)
    return min(
        np.float32(POSITION_SCALE) * hz32 / (hz32 + np.float32(KNEE_HZ)), np.float32(POINTS - 1)
    )


@kernel
def interpolate(envelope: Floats, grid_position: np.float32) -> np.float32:
    """Return an envelope's value at a fractional index, by linear interpolation."""
    below = np.uint32(min(grid_position, np.float32(POINTS - 2)))
    low, high = envelope[below], envelope[below + np.uint32(1)]
    return low + (grid_position - np.float32(below)) * (high - low)


@inlined
def positions(hz: Vector) -> Vector:
    """Return the `position` of each lane, kept below the last point for `simd.lookup_linear`."""
    return minimum(hz * POSITION_SCALE / (hz + KNEE_HZ), POINTS - 1.0001)


@kernel
def ceiling_hz(rate_hz: float) -> float:
    """Return the frequency from which nothing is synthesised: Nyquist, or TOP_HZ if lower."""
    return min(0.5 * rate_hz, TOP_HZ)


@inlined
def fade_gain(hz: Vector, ceiling_hz: float) -> Vector:
    """Return a gain for each frequency, which falls linearly from 1 to 0 just below the ceiling.

    At sample rates of 44.1 kHz and above, the gain is 1 up to 20 kHz.
    """
    return minimum(maximum((1 - hz * (1 / ceiling_hz)) * (1 / (1 - FADE_START)), 0), 1)
