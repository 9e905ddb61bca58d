"""Cepstral coefficients of envelopes on the warped frequency grid.

The coefficients are in decibels, and scaled so that the length of a difference between two
cepstra is the RMS difference of their envelopes.
"""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid

ORDER = 160
FLOOR_DB = -110.0  # below a frame's loudness

_ANGLES = (
    np.pi * np.outer(np.arange(ORDER), np.arange(envelope_grid.POINTS) + 0.5) / envelope_grid.POINTS
)
BASIS = (np.cos(_ANGLES) * np.sqrt(np.where(np.arange(ORDER), 2, 1))[:, None]).astype(np.float32)


def from_decibels(envelopes_db: Floats) -> Floats:
    """(frames, POINTS) to (frames, ORDER); finer detail is liftered away."""
    return envelopes_db @ BASIS.T / np.float32(envelope_grid.POINTS)


def to_decibels(cepstra: Floats) -> Floats:
    """(frames, ORDER) to (frames, POINTS)."""
    return cepstra @ BASIS


def to_amplitudes(cepstra: Floats) -> Floats:
    """Envelopes as the voices read them."""
    return np.exp(to_decibels(cepstra) * np.float32(np.log(10) / 20))
