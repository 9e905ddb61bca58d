"""Averages over the notes that lie near each register's pitch."""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ...analysis.timing import FRAME_RATE_HZ
from ...instrument.model import REGISTERS
from ..notes import Note

_NEIGHBOURHOOD_SEMITONES = 6.0
_FULL_NOTE_S = 0.5


def importance(notes: Sequence[Note]) -> Floats:
    """Past a certain length, every note counts the same."""
    lengths = np.array([note.sustain.stop - note.sustain.start for note in notes])
    return np.minimum(lengths / (_FULL_NOTE_S * FRAME_RATE_HZ), 1)


def nearness(notes: Sequence[Note], pitch_range: tuple[float, float]) -> Floats:
    """(REGISTERS, notes)."""
    apart = np.linspace(*pitch_range, REGISTERS)[:, None] - [note.pitch for note in notes]
    return (np.exp(-0.5 * (apart / _NEIGHBOURHOOD_SEMITONES) ** 2) + 1e-6) * importance(notes)


def mean(values: Floats, nearness: Floats) -> Floats:
    """From (notes, ...) to (REGISTERS, ...). NaN is left out, and stays where all are NaN."""
    with np.errstate(invalid="ignore"):
        total = np.tensordot(nearness, np.nan_to_num(values), 1)
        return total / np.tensordot(nearness, np.isfinite(values), 1)


def median(values: Floats, nearness: Floats) -> Floats:
    """As `mean`, for (notes, columns)."""
    out = np.full((REGISTERS, values.shape[1]), np.nan)
    for index, column in enumerate(values.T):
        order = np.argsort(column)[: np.isfinite(column).sum()]
        if len(order):
            for register, weights in enumerate(nearness[:, order]):
                ranks = np.cumsum(weights) - weights / 2
                out[register, index] = np.interp(weights.sum() / 2, ranks, column[order])
    return out
