"""A player's vibrato: no two cycles have quite the same speed or depth."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....voices.dsp import rng

# Standard deviations at an irregularity of 1, and how much of a cycle's whim the next one keeps.
_SPEED_SPREAD, _DEPTH_SPREAD, _HABIT = 0.11, 0.35, 0.6


class Vibrato(Record):
    turns: float
    whims: Floats = array(
        np.float64, 2, 2
    )  # of speed and depth, at this cycle's start and at its end
    random: rng.Rng


@kernel
def start(vibrato: Record, turns: float, random: Record) -> None:
    vibrato.turns, vibrato.random.state = turns, rng.next_bits(random)
    for whim in range(2):
        vibrato.whims[whim, 0] = vibrato.whims[whim, 1] = rng.normal(vibrato.random)


@kernel
def _whim(vibrato: Record, whim: int) -> float:
    before = vibrato.whims[whim, 0]
    return before + (vibrato.whims[whim, 1] - before) * vibrato.turns


@kernel
def step(vibrato: Record, turns: float, irregularity: float) -> None:
    vibrato.turns += turns * (1 + irregularity * _SPEED_SPREAD * _whim(vibrato, 0))
    if vibrato.turns >= 1:
        vibrato.turns %= 1
        for whim in range(2):
            vibrato.whims[whim, 0] = last = vibrato.whims[whim, 1]
            news = math.sqrt(1 - _HABIT**2) * rng.normal(vibrato.random)
            vibrato.whims[whim, 1] = min(max(_HABIT * last + news, -2.5), 2.5)


@kernel
def depth(vibrato: Record, irregularity: float) -> float:
    return 1 + irregularity * _DEPTH_SPREAD * _whim(vibrato, 1)
