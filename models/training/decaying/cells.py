"""Measuring the power of a note's partials and noise in cells of time, which widen as it ages.

The noise is measured between the partials, which takes a long window. A shorter one measures the
partials nearer to the onset. Neither reaches back over the onset, whose step would spread over the
spectrum. The time before their first frames takes its shape from a very short window.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ...decaying.strike import NOISE_BANDS, NOISE_BANDS_HZ, TIMES_S
from . import spectra
from .series import Series

EDGES_S = np.unique(
    np.concatenate(
        [
            np.linspace(start_s, end_s, 3 if end_s < 0.04 else 4)
            for start_s, end_s in itertools.pairwise([*TIMES_S, 6.0, 9.0])
        ]
    )
)
CENTRES_S = (EDGES_S[:-1] + EDGES_S[1:]) / 2
# Each window has a least number of periods, a least duration, and an order for `spectra.window`.
_LONG_PERIODS, _LONG_S, _LONG_ORDER = 12, 0.024, 3
_MEDIUM_PERIODS, _MEDIUM_S, _MEDIUM_ORDER = 4, 0.01, 1
_SHORT_S, _SHORT_ORDER = 0.012, 2
_LONGEST_S = 0.17  # The long window grows to this as the note ages.
_WIDTH_FRACTION = 0.002  # A partial is wider than the window's lobe by this much of its frequency.
_LOWEST_NOISE_HZ = 20.0
_TONE_RATIO, _MEDIAN_BANDS = 6.0, 2  # Noise seldom exceeds its median in so many bands by this.
_SHAPED_HZ = (200.0, 600.0)  # The short window counts from the first, and fully from the second.


class Cells(NamedTuple):
    """A note's measurements in the first cells, as far as it lasts."""

    partials: Floats  # (cells, partials): the power about each partial, with the noise there
    beneath: Floats  # (cells, partials): the noise's share of that power
    noise: Floats  # (cells, NOISE_BANDS): in power for each hertz
    hz: Floats  # (cells, partials): each partial's frequency; NaN where the window does not fit


def measure(note: Floats, rate_hz: float, series: Series) -> Cells:
    """Return the measurements of a note that begins with its samples and decays freely in them."""
    least_s = max(_LONG_PERIODS / series.f0_hz, _LONG_S)
    medium = min(round(max(_MEDIUM_PERIODS / series.f0_hz, _MEDIUM_S) * rate_hz), len(note))
    end_s = len(note) / rate_hz
    last_s = max(end_s - least_s / 2, end_s / 2)
    rows = []
    for first_s, next_s in itertools.pairwise(EDGES_S[: (last_s > CENTRES_S).sum() + 1]):
        span = first_s * rate_hz, next_s * rate_hz
        length = min(round(max(min(first_s, _LONGEST_S), least_s) * rate_hz), len(note))
        power = _mean_spectrum(note, span, length, _LONG_ORDER)
        reach_hz = (_LONG_ORDER + 1) * rate_hz / length
        noise = _noise_density(power, rate_hz, series, reach_hz)
        partials, beneath, hz = _about_partials(power, noise, rate_hz, series, reach_hz)
        if sum(span) < length:
            hz = np.full(len(hz), np.nan)
            noise = noise * _shape(note, span, length, _LONG_ORDER, rate_hz, NOISE_BANDS_HZ)
            power = _mean_spectrum(note, span, medium, _MEDIUM_ORDER)
            reach_hz = (_MEDIUM_ORDER + 1) * rate_hz / medium
            partials, beneath, _ = _about_partials(power, noise, rate_hz, series, reach_hz)
        if sum(span) < medium:
            partials *= _shape(note, span, medium, _MEDIUM_ORDER, rate_hz, series.hz)
        rows.append((partials, beneath, noise, hz))
    return Cells(*map(np.array, zip(*rows, strict=True)))


def measure_steady(samples: Floats, rate_hz: float, series: Series) -> tuple[Floats, Floats]:
    """Return the tones at a note's partials and the noise density, in the sound before the note."""
    length = round(max(_LONG_PERIODS / series.f0_hz, _LONGEST_S) * rate_hz)
    if len(samples) < length / 2:
        return np.zeros(len(series.hz)), np.zeros(NOISE_BANDS)
    length = min(length, len(samples))
    power = _mean_spectrum(samples, (0, len(samples)), length, _LONG_ORDER)
    reach_hz = (_LONG_ORDER + 1) * rate_hz / length
    noise = _noise_density(power, rate_hz, series, reach_hz)
    partials, beneath, _ = _about_partials(power, noise, rate_hz, series, reach_hz)
    return np.maximum(partials - beneath, 0), noise


def _mean_spectrum(note: Floats, span: tuple[float, float], length: int, order: int) -> Floats:
    """Return the mean spectrum of frames centred in a span of samples, or as near as they fit."""
    count = int((span[1] - span[0]) / (length / 4)) + 1
    centres = span[0] + (np.arange(count) + 0.5) * (span[1] - span[0]) / count
    starts = np.clip(centres - length / 2, 0, len(note) - length).astype(int)
    return spectra.powers(note, starts, spectra.window(length, order), 2).mean(axis=0)


def _limits_hz(series: Series, reach_hz: float, share: float) -> tuple[Floats, Floats]:
    """Return where each partial begins and ends: at most `share` of the way to its neighbour."""
    gaps_hz = np.diff(series.hz, prepend=0)
    reach = reach_hz + _WIDTH_FRACTION * series.hz
    above_hz = np.append(gaps_hz[1:], max(gaps_hz[-1], series.f0_hz))
    return (
        series.hz - np.minimum(reach, share * gaps_hz),
        series.hz + np.minimum(reach, share * above_hz),
    )


def _noise_density(power: Floats, rate_hz: float, series: Series, reach_hz: float) -> Floats:
    """Return the mean density of the bins between the partials, in each noise band."""
    hz = spectra.frequencies_hz(power, rate_hz)
    limits_hz = np.column_stack(_limits_hz(series, reach_hz, 0.4)).ravel()
    is_noise = (np.searchsorted(limits_hz, hz) % 2 == 0) & (hz > _LOWEST_NOISE_HZ)
    position = np.interp(hz[is_noise], NOISE_BANDS_HZ, np.arange(NOISE_BANDS))
    band, fraction = position.astype(int), position % 1

    def band_sums(values: Floats | float) -> np.ndarray:
        """Return the sums of the noise bins' values, with triangular weights."""
        lower = np.bincount(band, values * (1 - fraction), NOISE_BANDS + 1)
        return (lower + np.bincount(band + 1, values * fraction, NOISE_BANDS + 1))[:-1]

    smooth = _without_tones(power[is_noise], band // _MEDIAN_BANDS)
    weights = band_sums(1.0)
    is_seen = weights > 0.3
    if not is_seen.any():
        return np.zeros(NOISE_BANDS)
    density_db = spectra.to_db(band_sums(smooth)[is_seen] / weights[is_seen] / hz[1])
    density = spectra.to_power(np.interp(NOISE_BANDS_HZ, NOISE_BANDS_HZ[is_seen], density_db))
    return density * (rate_hz / 2 >= NOISE_BANDS_HZ)


def _without_tones(power: Floats, groups: np.ndarray) -> Floats:
    """Return powers limited to _TONE_RATIO times the median of their group. The groups ascend.

    A tone between the partials, such as a sympathetic string's, would be played back as hiss.
    """
    _, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
    medians = power[np.lexsort((power, groups))][firsts + counts // 2]
    return np.minimum(power, _TONE_RATIO * np.repeat(medians, counts))


def _about_partials(
    power: Floats, noise: Floats, rate_hz: float, series: Series, reach_hz: float
) -> tuple[Floats, Floats, Floats]:
    """Return the power about each partial, the noise's share of it, and its mean frequency."""
    hz = spectra.frequencies_hz(power, rate_hz)
    lower, upper = (np.searchsorted(hz, each) for each in _limits_hz(series, reach_hz, 0.5))
    totals, moments = (np.concatenate([[0], np.cumsum(each)]) for each in (power, power * hz))
    total = np.maximum(totals[upper] - totals[lower], spectra.TINY_POWER)
    beneath = np.interp(series.hz, NOISE_BANDS_HZ, noise) * (upper - lower) * hz[1]
    return total, beneath, (moments[upper] - moments[lower]) / total


def _shape(
    note: Floats,
    span: tuple[float, float],
    length: int,
    order: int,
    rate_hz: float,
    at_hz: Floats,
) -> Floats:
    """Return a span's power at some frequencies, over its power in a window's first frame."""
    short = round(_SHORT_S * rate_hz)
    centres = np.arange(0, length, short // 6)
    power = spectra.powers(note, centres - short // 2, spectra.window(short, _SHORT_ORDER))
    weights = spectra.window(length, order)[centres] ** 2
    is_inside = (centres >= min(span[0], centres[-1])) & (centres < span[1])
    hz = spectra.frequencies_hz(power, rate_hz)
    around = np.exp(-0.5 * ((at_hz[:, None] - hz) / (100 + 0.05 * at_hz[:, None])) ** 2)
    inside, in_frame = power[is_inside].mean(axis=0), weights @ power / weights.sum()
    ratio = (around @ inside + spectra.TINY_POWER) / (around @ in_frame + spectra.TINY_POWER)
    return np.clip(ratio, 0.03, 1000) ** np.interp(at_hz, _SHAPED_HZ, [0, 1])
