"""Finding a note's pitch and the frequencies of its partials, from its spectral peaks.

Three sorts of series are known. Partial k of a stiff string is at k * sqrt(1 + B * k ** 2) times a
base frequency, where B is the inharmonicity. A bell is heard at its strike note, an octave below
the partial called the nominal. Anything else, such as a bar, is heard at its lowest strong mode.
"""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import TOP_HZ
from ...decaying.strike import MAX_PARTIALS
from .peaks import Peaks

MAX_MODES = 96
MIN_INHARMONICITY = 1e-6
_LOWEST_HZ, _HIGHEST_HZ = 25.0, 4_500.0
_MIN_PROMINENCE_DB = 22.0  # A pitched sound has a peak that stands out by this much.
_SALIENT_PEAKS, _ANCHORS, _MAX_ANCHOR_NUMBER = 40, 5, 32
_DB_PER_DECADE_OF_WEIGHT = 50.0
_COUNTED_RANGE_DB = (-50.0, -25.0)
# The inharmonicity is at most this at 260 Hz and below. It may grow with frequency ** 1.5 above.
_MAX_INHARMONICITY = 1.2e-3
_MIN_STRING_SCORE, _MIN_STRING_PARTIALS = 0.55, 5
_MAX_SECOND_DEFICIT_DB = 20.0  # A bar's second harmonic is further below its strongest overtone.
_LOWEST_BAR_HZ = 100.0
# A bar's fundamental is within these of the greatest level and of the greatest salience.
_STRONG_LEVEL_DB, _STRONG_SALIENCE_DB = 22.0, 30.0
_MODE_SPACING = 0.12  # in multiples of the pitch; of two closer modes, only the stronger is kept
_FITTED_PARTIALS = 30  # The inharmonicity is that of the first partials.


class Series(NamedTuple):
    """A note's partials."""

    f0_hz: float  # of the pitch that is heard; a string's is its first partial
    hz: Floats  # (partials,), ascending
    is_found: np.ndarray  # (partials,): False where a string's partial made no peak
    inharmonicity: float  # NaN unless it is a string's series


def stiff_ratios(numbers: Floats, inharmonicity: Floats | float) -> Floats:
    """Return the frequencies of a stiff string's partials, as ratios to its first."""
    return numbers * np.sqrt((1 + inharmonicity * numbers**2) / (1 + inharmonicity))


def find(peaks: Peaks, rate_hz: float) -> Series | None:
    """Return the series that explains the peaks best, or None if they have no pitch."""
    if peaks.prominence_db.max(initial=0) < _MIN_PROMINENCE_DB:
        return None
    salient = peaks.select(np.argsort(-_salience_db(peaks))[:_SALIENT_PEAKS])
    weights = 10 ** (_salience_db(salient) / _DB_PER_DECADE_OF_WEIGHT)
    weights /= weights.sum()
    score, f0_hz, inharmonicity, count = _best_string(salient.hz, weights)
    bell_score, strike_hz = _best_bell(salient.hz, weights)
    if bell_score > score:
        return _modes(peaks, strike_hz)
    if score < _MIN_STRING_SCORE or count < _MIN_STRING_PARTIALS:
        f0_hz = _lowest_strong_hz(salient)
        inharmonicity = _string_scores(salient.hz, weights, np.array([f0_hz]))[2]
    if not _LOWEST_HZ <= f0_hz <= _HIGHEST_HZ:
        return None
    string = _track_string(peaks, f0_hz, inharmonicity, min(TOP_HZ, 0.48 * rate_hz))
    return string if _is_string(string, peaks) else _modes(peaks, f0_hz)


def _salience_db(peaks: Peaks) -> Floats:
    """Return a measure that favours peaks which are both strong and clear of the noise."""
    return peaks.level_db + peaks.prominence_db


def _best_string(hz: Floats, weights: Floats) -> tuple[float, float, float, int]:
    """Return the result of `_string_scores` for the strings that have one of the first peaks."""
    anchors_hz = np.repeat(hz[:_ANCHORS], _MAX_ANCHOR_NUMBER)
    numbers = np.resize(np.arange(1.0, _MAX_ANCHOR_NUMBER + 1), len(anchors_hz))
    is_possible = (anchors_hz / numbers > _LOWEST_HZ) & (anchors_hz / numbers < _HIGHEST_HZ)
    if not is_possible.any():
        return 0.0, 0.0, 0.0, 0
    return _string_scores(hz, weights, anchors_hz[is_possible], numbers[is_possible])


def _string_scores(
    hz: Floats, weights: Floats, anchors_hz: Floats, anchor_numbers: Floats | float = 1.0
) -> tuple[float, float, float, int]:
    """Return the best string's score, first partial, inharmonicity and number of peaks.

    Each string that is tried has one of the anchors as the partial of that number. Its score is
    the weight of the peaks that it explains, times the fraction of its partials that made a peak.
    """
    limit = _MAX_INHARMONICITY * np.maximum(anchors_hz / anchor_numbers / 260, 1) ** 1.5
    stiffness = (np.linspace(0.01, 1, 40)[:, None] ** 3 * np.minimum(limit, 0.05)).reshape(-1, 1)
    anchors = np.resize(np.broadcast_to(anchor_numbers, len(anchors_hz)), stiffness.shape)
    f0_hz = np.resize(anchors_hz, stiffness.shape) / stiff_ratios(anchors, stiffness)
    squares = (hz / f0_hz) ** 2 * (1 + stiffness)
    exact = np.sqrt(2 * squares / (1 + np.sqrt(1 + 4 * stiffness * squares)))
    numbers = np.maximum(np.rint(exact), 1)
    tolerance = np.minimum(0.025 + 0.004 * numbers, 0.1)
    matches = np.exp(-0.5 * ((exact - numbers) / tolerance) ** 2)
    explained = matches @ weights
    # The fraction is taken up to each explained peak. Peaks far weaker than it count for less.
    relative_db = _DB_PER_DECADE_OF_WEIGHT * np.log10(weights[:, None] / weights)
    counts = (hz[:, None] <= hz) * np.interp(relative_db, _COUNTED_RANGE_DB, [0, 1])
    scores = (matches * np.minimum(matches @ counts / numbers, 1)) @ weights
    best = int((scores * explained).argmax())
    score = float(np.sqrt(scores[best] * explained[best]))
    return score, float(f0_hz[best, 0]), float(stiffness[best, 0]), round(matches[best].sum())


def _bell_patterns() -> list[tuple[Floats, slice]]:
    """Return the modes of bells as ratios to the strike note, and which of them must be heard."""
    # A tube's modes are a thin bar's from the second on, lowered by the tube's thickness.
    thin = 2 * ((2 * np.arange(2, 11) + 1) / 9) ** 2
    tubes = [thin * np.sqrt((1 + 2 * x) / (1 + x * thin)) for x in np.linspace(0, 0.08, 17)]
    # A cast bell has a hum, a prime, a tierce, a nominal, a superquint, and then weaker modes.
    cast = np.array([0.5, 1, 1.19, 2, 2.99, 1.5, 2.5, 4.13, 5.4])
    return [(tube, slice(2, 5)) for tube in tubes] + [(cast, slice(0, 5))]


def _best_bell(hz: Floats, weights: Floats) -> tuple[float, float]:
    """Return the weight of the peaks that the best bell explains, and its strike note in hertz."""
    best = 0.0, 0.0
    for pattern, needed in _bell_patterns():
        errors = np.log(hz / (hz[:, None, None] / 2 * pattern[:, None]))  # (nominals, modes, peaks)
        tolerance = 0.03 if pattern[0] == 0.5 else 0.012
        explained = ((np.abs(errors) < tolerance) * weights).max(axis=2)
        is_heard = explained[:, needed].min(axis=1) > weights[0] / 15
        scores = explained.sum(axis=1) * is_heard
        best = max(best, (float(scores.max()), float(hz[scores.argmax()] / 2)))
    return best


def _lowest_strong_hz(peaks: Peaks) -> float:
    """Return the frequency of the lowest peak that is nearly as strong as any."""
    salience_db = _salience_db(peaks)
    best = salience_db.argmax()
    is_strong = peaks.level_db > peaks.level_db[best] - _STRONG_LEVEL_DB
    is_strong &= salience_db > salience_db[best] - _STRONG_SALIENCE_DB
    is_strong &= peaks.prominence_db >= min(peaks.prominence_db[best] - 8, 35)
    return float(peaks.hz[is_strong].min())


def _track_string(peaks: Peaks, f0_hz: float, inharmonicity: float, top_hz: float) -> Series:
    """Return a string's partials, each of which is sought where those below it predict."""
    hz: list[float] = []
    found: list[tuple[float, float, float]] = []  # the number, frequency and weight of each peak
    local = fitted = f0_hz, inharmonicity
    for number in range(1, MAX_PARTIALS + 1):
        below_hz, expected_hz = local[0] * stiff_ratios(np.array([number - 1.0, number]), local[1])
        spacing_hz = expected_hz - below_hz
        if expected_hz + spacing_hz / 4 > top_hz and hz:
            break
        reach_hz = min(0.03 + 0.015 * number, 0.2) * spacing_hz
        near = np.arange(*np.searchsorted(peaks.hz, expected_hz + np.array([-1, 1]) * reach_hz))
        hz.append(float(expected_hz))
        if len(near):
            best = near[peaks.level_db[near].argmax()]
            hz[-1] = float(peaks.hz[best])
            found.append((number, hz[-1], min(peaks.prominence_db[best] - 10, 25)))
            # The first partials are too few, and too moved by the body, to improve the guess.
            if number >= 8 and len(found) >= 6:
                local = _fit_string(np.array(found[-40:]), local)
    rows = np.array(found).reshape(-1, 3)
    if len(first := rows[rows[:, 0] <= _FITTED_PARTIALS]):
        fitted = _fit_string(first, fitted)
    is_found = np.isin(np.arange(1, len(hz) + 1), rows[:, 0])
    return Series(fitted[0], np.array(hz), is_found, fitted[1])


def _fit_string(rows: Floats, guess: tuple[float, float]) -> tuple[float, float]:
    """Return the first partial and inharmonicity for rows of number, frequency and weight."""
    numbers, hz, weights = rows.T
    f0_hz, inharmonicity = guess
    for _ in range(3):
        errors = np.log(hz / (f0_hz * stiff_ratios(numbers, inharmonicity)))
        # Errors count as a Cauchy distribution's, so that a stray peak has little effect.
        robust = weights / (1 + (errors / max(2 * np.median(np.abs(errors)), 3e-4)) ** 2)
        slopes = 0.5 * (numbers**2 / (1 + inharmonicity * numbers**2) - 1 / (1 + inharmonicity))
        centred = slopes - np.average(slopes, weights=robust)
        step = (robust * centred) @ errors / ((robust * centred) @ centred + 1e-9)
        step = float(np.clip(inharmonicity + step, MIN_INHARMONICITY, 0.1)) - inharmonicity
        f0_hz *= float(np.exp(np.average(errors - step * slopes, weights=robust)))
        inharmonicity += step
    return f0_hz, inharmonicity


def _is_string(string: Series, peaks: Peaks) -> bool:
    """Return whether a series is a string's, and not that of a bar with faint harmonics."""
    is_low = string.f0_hz < _LOWEST_BAR_HZ and string.is_found[:6].sum() >= 4
    if is_low or string.is_found[:16].sum() >= 13:
        return True
    if not string.is_found[1:2].any():
        return False
    salience_db, second_hz = _salience_db(peaks), string.hz[1]
    deficit_db = salience_db[peaks.hz >= second_hz].max() - salience_db[peaks.hz == second_hz][0]
    return bool(deficit_db < _MAX_SECOND_DEFICIT_DB)


def _modes(peaks: Peaks, f0_hz: float) -> Series:
    """Return the most salient peaks as the modes of a bar or bell with this pitch."""
    # Peaks below a bar's fundamental are its neighbours and its frame.
    has_fundamental = np.abs(peaks.hz / f0_hz - 1).min() < 0.02
    has_hum = ((np.abs(peaks.hz / f0_hz - 0.5) < 0.02) & (peaks.level_db > -20)).any()
    lowest_hz = f0_hz * (0.9 if has_fundamental and not has_hum else 0.45)
    kept: list[float] = []
    for index in np.argsort(-_salience_db(peaks)):
        hz = float(peaks.hz[index])
        is_clear = peaks.prominence_db[index] > 15 and hz > lowest_hz
        if is_clear and all(abs(hz - other) > _MODE_SPACING * f0_hz for other in kept):
            kept.append(hz)
    modes_hz = np.sort(kept[:MAX_MODES] or [f0_hz])
    nearest_hz = float(modes_hz[np.abs(modes_hz - f0_hz).argmin()])
    f0_hz = nearest_hz if abs(nearest_hz / f0_hz - 1) < 0.01 else f0_hz
    return Series(f0_hz, modes_hz, np.ones(len(modes_hz), bool), np.nan)
