"""Finding the beats of a note's first partials, which two strings or two planes of motion cause."""

import numpy as np

from ....base.jit import Floats
from ...decaying.strike import BEATING_PARTIALS
from . import spectra
from .cells import EDGES_S
from .series import Series

_HOP_S, _WINDOW_S, _WINDOW_PERIODS, _SPAN_S = 0.025, 0.046, 6, 4.0
# A slower beat is left to the partial's levels.
_RATES_HZ, _DEPTHS = np.arange(0.5, 8, 0.04), np.array([0.1, 0.2, 0.35, 0.55, 0.8])
_TREND_TIMES_S = np.array([0, 0.25, 0.6, 1.3, 2.4, 4.0])  # The decay is straight between these.
_RANGE_DB = 40.0  # A partial is followed until it has fallen this far.
_MIN_CYCLES = 1.5
_MIN_EXPLAINED = 0.4  # A beat must explain this much of the variance about the decay.


def find(note: Floats, rate_hz: float, series: Series, seconds: Floats) -> tuple[Floats, Floats]:
    """Return the depth and the rate in hertz of each partial's beat, or zeros where it has none.

    `seconds` says how long each partial stands above the noise.
    """
    depths, rates_hz = np.zeros((2, BEATING_PARTIALS))
    length = round(max(_WINDOW_PERIODS / series.f0_hz, _WINDOW_S) * rate_hz)
    starts = np.arange(0, min(len(note) - length, _SPAN_S * rate_hz), _HOP_S * rate_hz).astype(int)
    if not len(starts):
        return depths, rates_hz
    times_s = (starts + length / 2) / rate_hz
    power = spectra.powers(note, starts, spectra.window(length, 1))
    bins = np.rint(series.hz[:BEATING_PARTIALS] / rate_hz * 2 * (power.shape[1] - 1)).astype(int)
    lobes = power.take(bins[:, None] + np.arange(-1, 2), axis=1, mode="clip")
    levels_db = spectra.to_db(lobes.sum(axis=2))
    all_depths, all_hz = (each.ravel() for each in np.meshgrid(_DEPTHS, _RATES_HZ))
    patterns_db = spectra.to_db(_pattern(all_depths, all_hz, times_s)).astype(np.float32)
    trends = np.array([np.interp(times_s, _TREND_TIMES_S, x) for x in np.eye(len(_TREND_TIMES_S))])
    for index, level_db in enumerate(levels_db.T):
        count = np.flatnonzero(level_db > level_db.max() - _RANGE_DB)[-1] + 1
        count = min(count, (times_s < seconds[index]).sum())
        if count < 16:
            continue
        basis = np.linalg.qr(trends[trends[:, :count].any(axis=1), :count].T)[0].astype(np.float32)
        ripple_db = level_db[:count] - basis @ (level_db[:count] @ basis)
        tried = patterns_db[:count]
        sizes = (tried**2).sum(axis=0) - ((basis.T @ tried) ** 2).sum(axis=0)
        gains = (2 * ripple_db.astype(np.float32) @ tried - sizes) * (
            all_hz * times_s[count - 1] > _MIN_CYCLES
        )
        if gains.max() > _MIN_EXPLAINED * (ripple_db @ ripple_db):
            depths[index], rates_hz[index] = all_depths[gains.argmax()], all_hz[gains.argmax()]
    return depths, rates_hz


def cell_factors(depths: Floats, rates_hz: Floats) -> Floats:
    """Return the mean factor (cells, partials) by which beats change the partials' power."""
    centres_s, widths_s = (EDGES_S[1:] + EDGES_S[:-1]) / 2, np.diff(EDGES_S)
    return 1 + (_pattern(depths, rates_hz, centres_s) - 1) * np.sinc(widths_s[:, None] * rates_hz)


def _pattern(depths: Floats, rates_hz: Floats, times_s: Floats) -> Floats:
    """Return the factor (times, beats) by which beats change a partial's power."""
    return 1 + 2 * depths / (1 + depths**2) * np.cos(2 * np.pi * times_s[:, None] * rates_hz)
