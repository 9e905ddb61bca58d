"""The statistical model of a room, after Polack: reverberation is noise that decays exponentially.

Powers are arrays of (frames, points) on the envelope grid, with `step_s` from frame to frame.
"""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats, offline_kernel
from ....voices import envelope_grid

_DAMPING_HZ = 6_000.0  # A room decays twice as fast at this frequency.
_DECAY_RATES = 1 + (envelope_grid.POINTS_HZ / _DAMPING_HZ) ** 2  # relative to low frequencies


class Room(NamedTuple):
    """A room, in the units of the parameters `reverb_s` and `reverb`."""

    decay_s: float  # the time to fall 60 dB at low and middle frequencies
    wet: float  # the reverberation's amplitude against the direct sound; 0 for a dry recording


DRY = Room(1.4, 0.0)  # Its decay is the default of `reverb_s`.


def reverberation(direct: Floats, room: Room, step_s: float) -> Floats:
    """Return the reverberation's expected power, given the power of the direct sound."""
    return _accumulate(direct, *_coefficients(room, step_s), False)


def reverberation_within(recorded: Floats, room: Room, step_s: float) -> Floats:
    """Return the reverberation's expected power, given the power of all the recorded sound.

    Whatever exceeds the reverberation of earlier frames is taken as direct sound, as in Habets's
    estimator of the late reverberant spectral variance.
    """
    return _accumulate(recorded, *_coefficients(room, step_s), True)


def _coefficients(room: Room, step_s: float) -> tuple[Floats, float]:
    """Return the share of power that outlasts a step at each point, and the gain of the input."""
    retained = 1e-6 ** (step_s / room.decay_s * _DECAY_RATES)
    return retained.astype(np.float32), float(room.wet**2 * (1 - retained[0]))


@offline_kernel
def _accumulate(powers: Floats, retained: Floats, gain: float, is_recorded: bool) -> Floats:
    """Return a leaky sum of the frames before each frame."""
    out = np.zeros_like(powers)
    for frame in range(1, len(powers)):
        for point in range(powers.shape[1]):
            power, before = powers[frame - 1, point], out[frame - 1, point]
            if is_recorded:
                before = min(before, 2 * power)
                power = max(power - before, 0)
            # The constant keeps the decay from reaching denormal numbers, which are slow.
            out[frame, point] = retained[point] * before + gain * power + 1e-28
    return out
