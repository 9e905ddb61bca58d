"""The instrument's pitch in each frame of a mixture, and whether the instrument sounds."""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...base.units import A4_HZ, hz_to_midi, midi_to_hz
from ..analysis.frames import nearest_voiced_frames
from ..analysis.pitch import viterbi
from ..analysis.timing import RATE_HZ
from ..instrument.model import Model
from ..nn.layers import Layer, run_layers
from . import candidates
from .smoothing import moving_mean, shifted, two_sided_sum
from .spectra import FINE_SIZE, Mixture, decibels

_EVIDENCE_WEIGHT = 0.7  # The network's log odds count this much against the path's costs.
_VOICED_BIAS = 4.0  # in nats: losing a note is worse than keeping a little of another sound
_SURE = 0.5  # A voiced stretch is kept if its confidence passes this over 2 * _SURE_FRAMES frames.
_SURE_FRAMES = 3
_BRIDGE_MEMORY = 0.7  # What one frame's pitch retains of the next frame's, within a note.
_BRIDGE_RATIO = 5.0  # A frame this many times less precise than its neighbours counts half.
_REFINING_PARTIALS = (5, 16)  # The pitch is refined twice, from this many partials.


class Melody(NamedTuple):
    """The instrument's line, with a value for each frame."""

    f0_hz: Floats  # An unvoiced frame has the f0 of the nearest voiced frame.
    voiced: np.ndarray
    confidence: Floats  # the probability that the instrument plays this pitch; 0 if unvoiced


def track(mixture: Mixture, model: Model, network: tuple[Layer, ...]) -> Melody:
    """Return the likeliest path through the candidates, which the `pitch` network scores."""
    found = candidates.find(mixture, model)
    log_odds = run_layers(network, found.features)[..., 0].astype(float).clip(-30, 30)
    candidates_hz = midi_to_hz(found.pitch)
    # The decoder gives the unvoiced state a hundredth of the probability that is left over.
    odds = 0.01 * np.exp(_EVIDENCE_WEIGHT * (log_odds + _VOICED_BIAS))
    f0_hz = viterbi(RATE_HZ / candidates_hz, odds / (1 + odds.sum(axis=1, keepdims=True)))
    is_chosen = np.abs(candidates_hz - f0_hz[:, None]) < 0.03 * f0_hz[:, None]
    confidence = (np.exp(log_odds) * is_chosen).sum(axis=1) / (1 + np.exp(log_odds).sum(axis=1))
    stretches = np.cumsum(f0_hz == 0)
    is_sure = moving_mean(confidence, _SURE_FRAMES) > _SURE
    voiced = (f0_hz > 0) & np.isin(stretches, stretches[is_sure])
    if not voiced.any():
        return Melody(np.full(len(f0_hz), A4_HZ), voiced, np.zeros(len(f0_hz)))
    nearest = nearest_voiced_frames(voiced)
    return Melody(_refine(mixture, f0_hz[nearest])[nearest], voiced, confidence * voiced)


def _refine(mixture: Mixture, f0_hz: Floats) -> Floats:
    """Return f0 moved to fit the spectral peaks at its partials. The clearest count most."""
    level_db, bin_hz = decibels(mixture.fine_power), RATE_HZ / FINE_SIZE
    floor_db, rows = moving_mean(level_db, 12, axis=1), np.arange(len(f0_hz))[:, None]
    steps = np.sign(shifted(level_db, 1, 1) - shifted(level_db, -1, 1)).astype(np.int8)
    for count in _REFINING_PARTIALS:
        numbers = np.arange(1, count + 1)
        expected = f0_hz[:, None] * numbers / bin_hz
        bins = np.rint(expected).astype(int).clip(2, level_db.shape[1] - 3)
        uphill = bins + steps[rows, bins]
        bins = np.where(level_db[rows, uphill] > level_db[rows, bins], uphill, bins)
        left, middle, right = (level_db[rows, bins + n] for n in (-1, 0, 1))
        shift = 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-3)
        errors = bins + shift.clip(-1, 1) - expected
        weights = np.clip(middle - floor_db[rows, bins] - 6, 0, 20) ** 2 / (1 + (2 * errors) ** 2)
        precision = (weights * numbers**2).sum(axis=1) + 1
        moves = (weights * errors * numbers).sum(axis=1) / precision
        f0_hz = f0_hz + np.clip(moves * bin_hz, -0.02 * f0_hz, 0.02 * f0_hz)
    return _bridge(f0_hz, precision)


def _bridge(f0_hz: Floats, precision: Floats) -> Floats:
    """Return f0 with its imprecise frames, as under a stroke, filled from their neighbours."""
    sums = np.column_stack([precision * f0_hz, precision, np.ones(len(f0_hz))])
    weighted_hz, nearby, frames = two_sided_sum(sums, _BRIDGE_MEMORY * same_note(f0_hz)).T
    weight = 1 / (1 + (_BRIDGE_RATIO * precision * frames / nearby) ** 2)
    return f0_hz + weight * (weighted_hz / nearby - f0_hz)


def same_note(f0_hz: Floats) -> Floats:
    """Return for each frame about 1 if it continues the note before it, and 0 after a leap."""
    pitch = hz_to_midi(f0_hz)
    return np.exp(-((np.diff(pitch, prepend=pitch[0]) / 0.7) ** 2))
