"""Reading the levels of partials from harmonic cepstra."""

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis import cepstrum


def grid_positions(hz: Floats) -> Floats:
    """Return the fractional index of each frequency on the envelope grid."""
    return np.interp(hz, envelope_grid.POINTS_HZ, np.arange(envelope_grid.POINTS))


def levels_db(cepstra: Floats, f0_hz: Floats, count: int) -> Floats:
    """Return the levels of the lowest partials, (frames, count), with NaN above the grid's top."""
    hz = np.outer(f0_hz, np.arange(1, count + 1))
    positions, envelopes_db = grid_positions(hz), cepstrum.to_decibels(cepstra)
    below = np.minimum(positions.astype(int), envelope_grid.POINTS - 2)
    low, high = (np.take_along_axis(envelopes_db, below + step, axis=1) for step in (0, 1))
    return np.where(hz < envelope_grid.TOP_HZ, low + (positions - below) * (high - low), np.nan)


def frequencies_and_powers(cepstra: Floats, f0_hz: Floats) -> tuple[Floats, Floats]:
    """Return each partial's hertz and its fraction of the tone's power, both (frames, partials)."""
    count = int(envelope_grid.TOP_HZ / f0_hz.min())
    power = np.nan_to_num(10 ** (levels_db(cepstra, f0_hz, count) / 10))
    return np.outer(f0_hz, np.arange(1, count + 1)), power / power.sum(axis=1, keepdims=True)
