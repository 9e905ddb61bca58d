"""A vibrato oscillator whose speed and depth vary from cycle to cycle, as a player's do.

It starts on the audio thread, and advances on the note's render thread.
"""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....voices.dsp import rng

_SPEED, _DEPTH = range(2)
_SPEED_SD, _DEPTH_SD = 0.11, 0.35  # relative standard deviations, at an irregularity of 1
_CORRELATION = 0.6  # between the deviations of one cycle and the next


class Vibrato(Record):
    """The oscillator's phase, and its random deviations."""

    turns: float
    # The deviations of speed and of depth, of unit variance, at this cycle's start and end.
    deviations: Floats = array(np.float64, 2, 2)
    random: rng.Rng


@kernel
def start(vibrato: Vibrato, turns: float, random: rng.Rng) -> None:
    """Begin at a phase in turns, with a seed drawn from `random`."""
    vibrato.turns, vibrato.random.state = turns, rng.next_bits(random)
    for row in range(2):
        vibrato.deviations[row, 0] = vibrato.deviations[row, 1] = rng.normal(vibrato.random)


@kernel
def step(vibrato: Vibrato, turns: float, irregularity: float) -> None:
    """Advance the phase by about so many turns, and draw new deviations for each new cycle."""
    vibrato.turns += turns * (1 + irregularity * _SPEED_SD * _deviation(vibrato, _SPEED))
    if vibrato.turns >= 1:
        vibrato.turns %= 1
        for row in range(2):
            vibrato.deviations[row, 0] = last = vibrato.deviations[row, 1]
            innovation = math.sqrt(1 - _CORRELATION**2) * rng.normal(vibrato.random)
            vibrato.deviations[row, 1] = min(max(_CORRELATION * last + innovation, -2.5), 2.5)


@kernel
def depth_factor(vibrato: Vibrato, irregularity: float) -> float:
    """Return the present factor on the vibrato's depth, which is 1 on average."""
    return 1 + irregularity * _DEPTH_SD * _deviation(vibrato, _DEPTH)


@kernel
def _deviation(vibrato: Vibrato, row: int) -> float:
    """Return the deviation of _SPEED or of _DEPTH at the present phase."""
    before = vibrato.deviations[row, 0]
    return before + (vibrato.deviations[row, 1] - before) * vibrato.turns
