"""The levels and decay times of a strike as a whole."""

import numpy as np

from ...base.jit import Floats
from .strike import NOISE_BANDS_HZ, TIMES_S, Strike


def tone_db(strike: Strike) -> Floats:
    """Return the level of all partials together at each of TIMES_S."""
    return 10 * np.log10(_powers(strike).sum(axis=1) + 1e-20)


def noise_db(strike: Strike) -> Floats:
    """Return the level of the whole noise at each of TIMES_S."""
    return 10 * np.log10(10 ** (strike.noise_db / 10) @ np.gradient(NOISE_BANDS_HZ) + 1e-20)


def fall_s(levels_db: Floats, tail_db_per_s: float, depth_db: float) -> float:
    """Return the time after which levels at TIMES_S stay `depth_db` or more below their peak."""
    excess_db = levels_db - (levels_db.max() - depth_db)
    last = np.flatnonzero(excess_db > 0)[-1]
    if last + 1 == len(TIMES_S):
        return float(TIMES_S[-1] + excess_db[-1] / max(-tail_db_per_s, 1e-3))
    return float(np.interp(0, -excess_db[last : last + 2], TIMES_S[last : last + 2]))


def ring_s(strike: Strike, depth_db: float) -> float:
    """Return about how long the undamped partials take to fall by `depth_db` from their peak."""
    tail_db_per_s = _mean_by_power(strike.tails_db_per_s, _powers(strike)[-1])
    return fall_s(tone_db(strike), tail_db_per_s, depth_db)


def damper_db_per_s(strike: Strike) -> float:
    """Return what the damper adds to the slope of the strongest partials. It is 0 or negative."""
    return _mean_by_power(strike.damper_db_per_s, _powers(strike).sum(axis=0))


def _powers(strike: Strike) -> Floats:
    """Return the power of each partial at each time: (TIMES, count)."""
    return 10 ** (strike.levels_db[:, : strike.count].astype(float) / 10)


def _mean_by_power(values: Floats, powers: Floats) -> float:
    """Return the mean of the partials' values, weighted by their powers."""
    return float(values[: len(powers)] @ powers / (powers.sum() + 1e-30))
