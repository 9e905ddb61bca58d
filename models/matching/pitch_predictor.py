"""The network that predicts a note's pitch from its spectrum.

Claesson uses one large network on a constant-Q spectrum. Here a small network scores each
candidate pitch from the spectrum around that pitch, so that what it learns at one pitch holds at
every other.
"""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis.timing import RATE_HZ
from ..nn import layers
from .weights import Weights

FFT_SIZE = 8_192
LOWEST_PITCH, HIGHEST_PITCH = 21, 108
BINS_PER_SEMITONE = 3
_SEMITONES_BELOW, _SEMITONES_ABOVE = 24, 44  # what the network sees around a candidate
INPUT_BINS = (_SEMITONES_BELOW + _SEMITONES_ABOVE) * BINS_PER_SEMITONE
# Each bin of the constant-Q spectrum is centred on one of these pitches.
BIN_PITCHES = (
    np.arange(
        (LOWEST_PITCH - _SEMITONES_BELOW) * BINS_PER_SEMITONE,
        (HIGHEST_PITCH + _SEMITONES_ABOVE) * BINS_PER_SEMITONE,
    )
    / BINS_PER_SEMITONE
)
_EDGE_PITCHES = (
    np.append(BIN_PITCHES, BIN_PITCHES[-1] + 1 / BINS_PER_SEMITONE) - 0.5 / BINS_PER_SEMITONE
)
_EDGE_FFT_BINS = envelope_grid.midi_to_hz(_EDGE_PITCHES) * FFT_SIZE / RATE_HZ
_RANGE_DB = 60.0


def constant_q(powers: Floats) -> Floats:
    """Return constant-Q spectra (sounds, len(BIN_PITCHES)) of power spectra (sounds, FFT bins).

    Each bin takes the highest power within it. A bin narrower than an FFT bin is interpolated.
    """
    powers = np.pad(powers, ((0, 0), (0, 2)))
    edges = _EDGE_FFT_BINS.clip(0, FFT_SIZE // 2 + 1)
    highest = np.maximum.reduceat(powers, np.rint(edges).astype(int), axis=1)[:, :-1]
    below, fraction = edges[:-1].astype(int), edges[:-1] % 1
    interpolated = powers[:, below] ** (1 - fraction) * powers[:, below + 1] ** fraction
    return np.where(np.diff(edges) < 1, interpolated, highest)


def to_inputs(spectra: Floats) -> Floats:
    """Return constant-Q spectra as network inputs: 1 at the peak, and 0 at 60 dB or more below."""
    relative = spectra / (spectra.max(axis=1, keepdims=True) + 1e-30)
    return (1 + 10 * np.log10(relative + 1e-30) / _RANGE_DB).clip(0).astype(np.float32)


def predict(weights: Weights, powers: Floats) -> float:
    """Return the pitch, as a MIDI note number, of one power spectrum of FFT_SIZE samples."""
    inputs = to_inputs(constant_q(powers[None]))[0]
    windows = np.lib.stride_tricks.sliding_window_view(inputs, INPUT_BINS)
    scores = layers.run_layers(weights["pitch"], windows)[:, 0]
    near_best = np.flatnonzero(np.abs(np.arange(len(scores)) - scores.argmax()) <= 1)
    mean_bin = np.average(near_best, weights=np.exp(scores[near_best] - scores.max()))
    return float(LOWEST_PITCH + mean_bin / BINS_PER_SEMITONE)
