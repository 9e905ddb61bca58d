"""What envelopes say of the partials."""

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis import cepstrum


def places(hz: Floats) -> Floats:
    """`grid.position`, for arrays."""
    return np.interp(hz, envelope_grid.POINTS_HZ, np.arange(envelope_grid.POINTS))


def levels_db(cepstra: Floats, f0_hz: Floats, count: int) -> Floats:
    """(frames, count), with NaN for those above the grid."""
    hz = np.outer(f0_hz, np.arange(1, count + 1))
    place, envelopes_db = places(hz), cepstrum.to_decibels(cepstra)
    below = np.minimum(place.astype(int), envelope_grid.POINTS - 2)
    low, high = (np.take_along_axis(envelopes_db, below + step, axis=1) for step in (0, 1))
    return np.where(hz < envelope_grid.TOP_HZ, low + (place - below) * (high - low), np.nan)


def powers(cepstra: Floats, f0_hz: Floats) -> tuple[Floats, Floats]:
    """The frequency of each partial, and its share of the frame's power: (frames, partials)."""
    count = int(envelope_grid.TOP_HZ / f0_hz.min())
    power = np.nan_to_num(10 ** (levels_db(cepstra, f0_hz, count) / 10))
    return np.outer(f0_hz, np.arange(1, count + 1)), power / power.sum(axis=1, keepdims=True)
