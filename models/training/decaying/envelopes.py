"""Turning a note's measured cells into a strike, without the recording's background.

A partial or a noise band is followed for as long as it stands above the background. From there, or
from the end of the recording, it goes on falling at the rate that it had.
"""

import numpy as np

from ....base.jit import Floats, new_record
from ...decaying.strike import BEATING_PARTIALS, MAX_PARTIALS, SILENT_DB, TIMES, TIMES_S, Strike
from . import beats, cells, spectra
from .cells import CENTRES_S
from .series import Series

_MIN_PARTIAL_SHARE = 0.15  # A partial that the noise hides has this much of the noise's power.
_NOISE_MARGIN = 2.5  # A noise band is followed while it has this many times the background's power.
_FASTEST_DB_PER_S, _SLOWEST_DB_PER_S = -300.0, -1.5
_UNHEARD_DB_PER_S = -40.0  # the decay of what never stands above the background
_MIN_SLOPE_FRACTION = 0.4  # A late slope is at least this much of the mean slope from the peak.
_MAINS_HZ = np.outer([50, 60], np.arange(1, 7)).ravel()
_RISE_RANGE_S = (0.001, 0.008)
_GLIDE_PARTIALS, _GLIDE_TIMES_S, _GLIDE_RANGE_CENTS = 12, (0.08, 0.25, 0.8), (-10.0, 50.0)
_PITCH_SPAN_S = (0.1, 1.0)  # The glide has a mean of zero over this span, where pitch is judged.
# These fit levels in all cells by levels at TIMES_S and a tail.
_BASIS = np.column_stack(
    [
        *(np.interp(CENTRES_S, TIMES_S, unit) for unit in np.eye(TIMES)),
        np.maximum(CENTRES_S - TIMES_S[-1], 0),
    ]
)
_FIT = np.linalg.pinv(_BASIS)


def measure(
    note: Floats, lead_in: Floats, before: Floats, rate_hz: float, series: Series
) -> Strike:
    """Return a note's strike, with levels in dBFS and no damper.

    `lead_in` is what the recording has before its first note, and `before` what it has just before
    this one. Either may be empty.
    """
    strike, count = new_record(Strike), len(series.hz)
    measured = cells.measure(note, rate_hz, series)
    hum = np.maximum(cells.measure_steady(lead_in, rate_hz, series)[0], _mains(measured))
    beneath = measured.beneath + np.minimum(hum, measured.partials.min(axis=0))
    partials = np.maximum(measured.partials - beneath, _MIN_PARTIAL_SHARE * beneath)
    heard = _heard_cells(partials > beneath)

    depths, rates_hz = beats.find(note, rate_hz, series, cells.EDGES_S[heard])
    strike.beat_depths[:], strike.beat_hz[:] = depths, rates_hz
    factors = beats.cell_factors(depths, rates_hz)[: len(partials), :count]
    partials[:, :BEATING_PARTIALS] /= np.maximum(factors, 0.2)
    strike.rise_s = _rise_s(note, rate_hz)
    partials /= np.clip(CENTRES_S[: len(partials), None] / strike.rise_s, 0.6, 1) ** 2

    strike.count = count
    strike.ratios[:] = np.arange(1, MAX_PARTIALS + 1)
    strike.ratios[:count] = series.hz / series.f0_hz
    strike.levels_db[:], strike.tails_db_per_s[:] = 2 * SILENT_DB, _UNHEARD_DB_PER_S
    strike.levels_db[:, :count], strike.tails_db_per_s[:count] = _fit(partials, heard)
    # Only a string's tension rises with its swing. The modes of a bar or a bell do not glide.
    strike.cents[:] = 0 if np.isnan(series.inharmonicity) else _glide_cents(measured, series)

    floor = np.maximum(_least(measured.noise), cells.measure_steady(before, rate_hz, series)[1])
    heard = _heard_cells(measured.noise > _NOISE_MARGIN * floor)
    noise = np.maximum(measured.noise - floor, _MIN_PARTIAL_SHARE * measured.noise)
    strike.noise_db[:], tails = _fit(noise, heard)
    weights = spectra.to_power(strike.noise_db[-1].astype(float)) + spectra.TINY_POWER
    strike.noise_tail_db_per_s = float(np.average(tails, weights=weights))
    return strike


def _least(noise: Floats) -> Floats:
    """Return each band's least density over three cells, in the later half of the cells."""
    late = noise[len(noise) // 2 :]
    return ((late[:-2] + late[1:-1] + late[2:]) / 3).min(axis=0)


def _mains(measured: cells.Cells) -> Floats:
    """Return the power of hum at each partial that sinks to a steady tone of the mains."""
    late_hz, late = measured.hz[-4:], measured.partials[-4:]
    is_mains = (np.abs(late_hz[:, :, None] - _MAINS_HZ) < 1).all(axis=0).any(axis=1)
    is_steady = late.max(axis=0) < 1.25 * late.min(axis=0)
    has_sunk = measured.partials.max(axis=0) > 4 * late.max(axis=0)
    return late.mean(axis=0) * (is_mains & is_steady & has_sunk)


def _heard_cells(is_heard: np.ndarray) -> np.ndarray:
    """Return for each column the number of first cells that best divides heard from unheard."""
    votes = np.where(is_heard, 1.0, -1.0)
    # The attack may hide at first what is heard later, so unheard cells count less there.
    votes[: (CENTRES_S < 0.1).sum()] = votes[: (CENTRES_S < 0.1).sum()].clip(-0.2)
    return np.cumsum(np.pad(votes, ((1, 0), (0, 0))), axis=0).argmax(axis=0)


def _fit(power: Floats, heard: np.ndarray) -> tuple[Floats, Floats]:
    """Return the levels at TIMES_S and the tails, for powers (cells, columns) heard for so long."""
    levels_db = np.pad(spectra.to_db(power), ((0, len(CENTRES_S) - len(power)), (0, 0)), "edge")
    last, index, times_s = np.maximum(heard - 1, 0), np.arange(len(CENTRES_S)), CENTRES_S[:, None]
    is_heard = index[:, None] <= last
    weights = (is_heard & (times_s >= CENTRES_S[last] / 3)).astype(float)
    weights /= weights.sum(axis=0)
    mean_s, mean_db = (weights * times_s).sum(axis=0), (weights * levels_db).sum(axis=0)
    offsets_s = weights * (times_s - mean_s)
    slopes = (offsets_s * levels_db).sum(axis=0) / ((offsets_s * times_s).sum(axis=0) + 1e-9)
    end_db = mean_db + slopes * (CENTRES_S[last] - mean_s)
    fall_db = end_db - np.where(is_heard, levels_db, -np.inf).max(axis=0)
    slowest = np.minimum(_MIN_SLOPE_FRACTION * fall_db / CENTRES_S[last], _SLOWEST_DB_PER_S)
    slowest = np.where(CENTRES_S[last] < 0.1, np.minimum(slowest, _UNHEARD_DB_PER_S), slowest)
    slopes = np.maximum(np.minimum(slopes, slowest), _FASTEST_DB_PER_S)
    beyond_db = end_db + slopes * (times_s - CENTRES_S[last])
    # What is not heard is no stronger than what was measured in its place.
    beyond_db[: len(power)] = np.minimum(beyond_db, levels_db + 3)[: len(power)]
    fitted = _FIT @ np.where(is_heard, levels_db, beyond_db)
    return fitted[:-1], np.clip(fitted[-1], _FASTEST_DB_PER_S, np.maximum(slopes, slowest))


def _rise_s(note: Floats, rate_hz: float) -> float:
    """Return the time that the waveform takes to reach most of its early peak."""
    size = np.abs(note[: round(0.02 * rate_hz)])
    return float(np.clip(np.argmax(size >= 0.7 * size.max()) / rate_hz, *_RISE_RANGE_S))


def _glide_cents(measured: cells.Cells, series: Series) -> Floats:
    """Return the exponential glide that fits the first partials' frequencies best, at TIMES_S."""
    first = slice(_GLIDE_PARTIALS)
    clearness = measured.partials[:, first] / (measured.beneath[:, first] + spectra.TINY_POWER)
    with np.errstate(invalid="ignore", divide="ignore"):
        cents = 1200 * np.log2(measured.hz[:, first] / series.hz[first])
    cents = np.ma.masked_array(cents, ~np.isfinite(cents) | (clearness < 30))
    usable = np.flatnonzero(cents.count(axis=1) >= min(2, len(series.hz)))
    usable = usable[CENTRES_S[usable] < TIMES_S[-2]]
    if len(usable) < 6:
        return np.zeros(TIMES)
    times_s, track = CENTRES_S[usable], np.ma.median(cents[usable], axis=1).data
    fits = []
    for glide_s in _GLIDE_TIMES_S:
        # A glide much quicker than the first measurement is not seen, and would be a guess.
        glide_s = max(glide_s, 1.5 * times_s[0])
        size, offset = np.polyfit(np.exp(-times_s / glide_s), track, 1)
        error = np.abs(track - offset - size * np.exp(-times_s / glide_s)).sum()
        fits.append((error, glide_s, np.clip(size, *_GLIDE_RANGE_CENTS)))
    _, glide_s, size = min(fits)
    mean = np.exp(-np.linspace(*_PITCH_SPAN_S) / glide_s).mean()
    return size * (np.exp(-TIMES_S / glide_s) - mean)
