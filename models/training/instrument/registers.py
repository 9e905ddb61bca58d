"""Weighted averages over the notes that lie near each register's pitch."""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ...analysis.timing import FRAME_RATE_HZ
from ...instrument.limits import REGISTERS
from ..notes import Note

_NEIGHBOURHOOD_SEMITONES = 6.0  # The standard deviation of the Gaussian around each register.
_FULL_WEIGHT_S = 0.5


def duration_weights(notes: Sequence[Note]) -> Floats:
    """Return weights (notes,) that grow with the sustain's length, up to 1 at _FULL_WEIGHT_S."""
    frame_counts = np.array([note.sustain.stop - note.sustain.start for note in notes])
    return np.minimum(frame_counts / (_FULL_WEIGHT_S * FRAME_RATE_HZ), 1)


def note_weights(notes: Sequence[Note], pitch_range: tuple[float, float]) -> Floats:
    """Return each note's weight in each register, (REGISTERS, notes). No weight is zero."""
    semitones = np.linspace(*pitch_range, REGISTERS)[:, None] - [note.pitch for note in notes]
    pitch_weights = np.exp(-0.5 * (semitones / _NEIGHBOURHOOD_SEMITONES) ** 2) + 1e-6
    return pitch_weights * duration_weights(notes)


def mean(values: Floats, register_weights: Floats) -> Floats:
    """Return the weighted means (REGISTERS, ...) of (notes, ...).

    NaN values are ignored, and a result is NaN only if every note's value is.
    """
    with np.errstate(invalid="ignore"):
        total = np.tensordot(register_weights, np.nan_to_num(values), 1)
        return total / np.tensordot(register_weights, np.isfinite(values), 1)


def median(values: Floats, register_weights: Floats) -> Floats:
    """Return the weighted medians (REGISTERS, columns) of (notes, columns), ignoring NaN values."""
    medians = np.full((len(register_weights), values.shape[1]), np.nan)
    for index, column in enumerate(values.T):
        order = np.argsort(column)[: np.isfinite(column).sum()]
        if len(order):
            for register, weights in enumerate(register_weights[:, order]):
                ranks = np.cumsum(weights) - weights / 2
                medians[register, index] = np.interp(weights.sum() / 2, ranks, column[order])
    return medians
