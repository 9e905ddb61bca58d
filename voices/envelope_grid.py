"""The frequency axis of spectral envelopes.

An envelope is a table of POINTS values, evenly spaced in f / (f + KNEE_HZ). Like the mel scale
this is fine where the ear is, but it costs one division. It does not depend on the sample rate.
"""

from typing import Any

import numpy as np

from ..base.jit import Floats, Real, inlined, kernel
from ..base.jit.simd import Vector, maximum, minimum

POINTS = 256
TOP_HZ = 22_050.0
KNEE_HZ = 4_000.0
UNFADED = 10 / 11  # of the ceiling
SCALE = (POINTS - 1) * (TOP_HZ + KNEE_HZ) / TOP_HZ

POINTS_HZ = KNEE_HZ * np.arange(POINTS) / (SCALE - np.arange(POINTS))
# The stretch of spectrum that each point stands for.
WIDTHS_HZ = np.gradient(POINTS_HZ).astype(np.float32)


def midi_to_hz(pitch: Floats | float) -> Any:
    """Of a MIDI number, or of an array of them."""
    return 440 * 2 ** ((pitch - 69) / 12)


@kernel
def position(hz: Real) -> np.float32:
    """Where a frequency lies on the table, in points."""
    single = np.float32(hz)
    return min(np.float32(SCALE) * single / (single + np.float32(KNEE_HZ)), np.float32(POINTS - 1))


@kernel
def interpolate(envelope: Floats, place: np.float32) -> np.float32:
    """An envelope's value at a `position`."""
    below = np.uint32(min(place, np.float32(POINTS - 2)))
    low, high = envelope[below], envelope[below + np.uint32(1)]
    return low + (place - np.float32(below)) * (high - low)


@inlined
def places(hz: Vector) -> Vector:
    """`position` on lanes, for `lanes.between`."""
    return minimum(hz * SCALE / (hz + KNEE_HZ), POINTS - 1.0001)


@kernel
def ceiling_hz(rate_hz: float) -> float:
    """Nothing sounds at or above this frequency."""
    return min(0.5 * rate_hz, TOP_HZ)


@inlined
def fade(hz: Vector, ceiling: float) -> Vector:
    """A gain that falls to zero at the ceiling. At 44.1 kHz and above it is 1 up to 20 kHz."""
    return minimum(maximum((1 - hz * (1 / ceiling)) * (1 / (1 - UNFADED)), 0), 1)
