"""Cepstral coefficients of spectral envelopes on the warped frequency grid of `envelope_grid`.

The coefficients are in decibels. They are scaled so that the Euclidean distance between two
cepstra equals the RMS difference between their envelopes.
"""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid

ORDER = 160  # coefficients in a cepstrum
FLOOR_DB = -110.0  # the lowest level of a partial, relative to its frame's loudness

_ANGLES = (
    np.pi * np.outer(np.arange(ORDER), np.arange(envelope_grid.POINTS) + 0.5) / envelope_grid.POINTS
)
# The rows of this (ORDER, POINTS) matrix are the DCT-II cosines, each with an RMS of 1.
BASIS = (np.cos(_ANGLES) * np.sqrt(np.where(np.arange(ORDER), 2, 1))[:, None]).astype(np.float32)


def from_decibels(envelopes_db: Floats) -> Floats:
    """Return the cepstra (frames, ORDER) of envelopes (frames, POINTS).

    Detail that is finer than ORDER coefficients can hold is liftered away.
    """
    return envelopes_db @ BASIS.T / np.float32(envelope_grid.POINTS)


def to_decibels(cepstra: Floats) -> Floats:
    """Return the envelopes (frames, POINTS), in decibels, of cepstra (frames, ORDER)."""
    return cepstra @ BASIS


def to_amplitudes(cepstra: Floats) -> Floats:
    """Return the envelopes (frames, POINTS) of cepstra as linear amplitudes, for the voices."""
    return np.exp(to_decibels(cepstra) * np.float32(np.log(10) / 20))
