"""The pitch predictor.

The paper's is one large network on a constant-Q spectrum. Here a small one scores each candidate
from the spectrum around it, so that what it learns at one pitch holds at all.
"""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis.timing import RATE_HZ
from ..nn import layers
from .weights import Weights

SIZE = 8_192
LOWEST, HIGHEST = 21, 108
STEPS = 3  # to a semitone
_BELOW, _ABOVE = 24, 44  # semitones that the network sees
WINDOW = (_BELOW + _ABOVE) * STEPS
PITCHES = np.arange((LOWEST - _BELOW) * STEPS, (HIGHEST + _ABOVE) * STEPS) / STEPS
_EDGES = (
    envelope_grid.midi_to_hz(np.append(PITCHES, PITCHES[-1] + 1 / STEPS) - 0.5 / STEPS)
    * SIZE
    / RATE_HZ
)
_RANGE_DB = 60.0


def constant_q(powers: Floats) -> Floats:
    """(sounds, PITCHES) from (sounds, bins): the highest power at each step."""
    powers = np.pad(powers, ((0, 0), (0, 2)))
    edges = _EDGES.clip(0, SIZE // 2 + 1)
    highest = np.maximum.reduceat(powers, np.rint(edges).astype(int), axis=1)[:, :-1]
    below, share = edges[:-1].astype(int), edges[:-1] % 1
    between = powers[:, below] ** (1 - share) * powers[:, below + 1] ** share
    return np.where(np.diff(edges) < 1, between, highest)


def inputs(spectra: Floats) -> Floats:
    relative = spectra / (spectra.max(axis=1, keepdims=True) + 1e-30)
    return (1 + 10 * np.log10(relative + 1e-30) / _RANGE_DB).clip(0).astype(np.float32)


def predict(weights: Weights, powers: Floats) -> float:
    """A MIDI number, from a power spectrum of frames of SIZE."""
    windows = np.lib.stride_tricks.sliding_window_view(inputs(constant_q(powers[None]))[0], WINDOW)
    scores = layers.run_layers(weights["pitch"], windows)[:, 0]
    near = np.flatnonzero(np.abs(np.arange(len(scores)) - scores.argmax()) <= 1)
    return float(LOWEST + np.average(near, weights=np.exp(scores[near] - scores.max())) / STEPS)
