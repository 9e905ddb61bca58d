"""The normalised cross-correlation function (NCCF) of the input, and its candidate periods.

The newest sound is correlated with its own past. There are nine curves: a low band, a high band
and a band with the background filtered out, each under a short, a middle and a long window.
Products are summed once a hop, and a window is a weighted sum of hops. A lag is a number of samples
at the tracker's rate.
"""

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, kernel
from ...base.jit.simd import WIDTH, load, splat, store
from ...base.units import hz_to_midi
from . import filters
from .resampler import HOP, RATE_HZ

CANDIDATES = 10
LAGS = 14 * WIDTH
BANDS, WINDOWS = 3, 3
LOW_BAND, HIGH_BAND, FILTERED_BAND = range(BANDS)
MIDDLE_WINDOW = 1
# The filtered band holds little more than the fundamental, which a drone covers least.
_BANDS_HZ = ((55, 1_000), (450, 3_200), (70, 500))
_MIN_LAG, _MAX_LAG = 4, 424  # the periods of 4,000 and 38 Hz
# Each row is a window, and holds the weight of each hop, newest first.
_WINDOW_WEIGHTS = np.array(
    [
        [1.0, 1.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.9, 1.0, 1.0, 0.8, 0.5, 0.2, 0.0, 0.0, 0.0, 0.0],
        [0.5, 0.8, 1.0, 1.0, 1.0, 1.0, 0.8, 0.6, 0.4, 0.2],
    ],
    np.float32,
)
_WINDOW_HOPS = _WINDOW_WEIGHTS.shape[1]
# Every multiple of a period correlates as well as the period does, so longer lags are penalised.
_LAG_PENALTY = (0.06 * np.log2(np.maximum(np.arange(LAGS), 1))).astype(np.float32)
# A period that outlasts the shorter windows is measured under the long one, which has this share.
_LONG_SHARE = np.interp(np.arange(LAGS), (200, 330), (0, 1)).astype(np.float32)


class _Band(Record):
    """The correlation of one frequency band."""

    samples: Floats = array(np.float32, LAGS + HOP)  # the filtered input, newest first
    # These two rings have a row for each hop, which holds that hop's sums at each lag.
    products: Floats = array(np.float32, _WINDOW_HOPS, LAGS)
    energies: Floats = array(np.float32, _WINDOW_HOPS, LAGS)
    curves: Floats = array(np.float32, WINDOWS, LAGS)  # the NCCF under each window
    sections: Records[filters.Biquad] = array(filters.Biquad, 2)  # a high-pass and a low-pass


class Nccf(Record):
    """The correlation of all bands, and the candidate periods of the latest hop."""

    bands: Records[_Band] = array(_Band, BANDS)
    combined: Floats = array(np.float32, LAGS)  # a mix of curves, whose peaks are the candidates
    averaged: Floats = array(np.float32, LAGS)  # the mean of `combined` over about 0.1 s
    lasting: Floats = array(np.float32, LAGS)  # the mean of `combined` over about 2 s
    energy_scratch: Floats = array(np.float32, LAGS)
    candidate_lags: Ints = array(np.int64, CANDIDATES)  # in order of `score`, best first
    candidate_count: int
    newest_row: int  # the latest hop's row in each band's rings


def prepare(nccf: Nccf) -> None:
    """Design the band filters of a zeroed record."""
    for band, (lowest_hz, highest_hz) in zip(nccf.bands, _BANDS_HZ, strict=True):
        filters.design_butterworth(band.sections[:1], lowest_hz / RATE_HZ, high_pass=True)
        filters.design_butterworth(band.sections[1:], highest_hz / RATE_HZ)


@kernel
def update(nccf: Nccf, samples: Floats, filtered: Floats) -> None:
    """Advance the curves and the candidates by the first HOP of each input, given newest first."""
    nccf.newest_row = (nccf.newest_row + 1) % _WINDOW_HOPS
    _correlate(nccf.bands[LOW_BAND], samples, nccf.newest_row)
    _correlate(nccf.bands[HIGH_BAND], samples, nccf.newest_row)
    _correlate(nccf.bands[FILTERED_BAND], filtered, nccf.newest_row)
    for index in range(BANDS):
        for window in range(WINDOWS):
            _normalise(nccf.bands[index], window, nccf.newest_row, nccf.energy_scratch)
    low, high = nccf.bands[LOW_BAND].curves, nccf.bands[HIGH_BAND].curves
    filtered = nccf.bands[FILTERED_BAND].curves
    for lag in range(LAGS):
        short = 0.3 * low[0, lag] + 0.25 * high[0, lag] + 0.45 * filtered[0, lag]
        middle = 0.3 * low[1, lag] + 0.25 * high[1, lag] + 0.45 * filtered[1, lag]
        long = 0.3 * low[2, lag] + 0.25 * high[2, lag] + 0.45 * filtered[2, lag]
        mix = 0.3 * short + 0.7 * middle
        mix += _LONG_SHARE[lag] * (long - mix)
        nccf.combined[lag] = mix
        nccf.averaged[lag] += 0.04 * (mix - nccf.averaged[lag])
        nccf.lasting[lag] += 0.002 * (mix - nccf.lasting[lag])
    _choose_candidates(nccf)


@kernel
def _correlate(band: _Band, samples: Floats, row: int) -> None:
    """Filter a new hop into the band, and store its products and energies in `row` of the rings."""
    for first in range(LAGS - WIDTH, -1, -WIDTH):
        store(band.samples, first + HOP, load(band.samples, first))
    for age in range(HOP - 1, -1, -1):
        band.samples[age] = filters.filter_sample(band.sections, samples[age])
    for first in range(0, LAGS, WIDTH):
        product = energy = splat(0)
        for age in range(HOP):
            earlier = load(band.samples, first + age)
            product, energy = product + earlier * band.samples[age], energy + earlier * earlier
        store(band.products[row], first, product)
        store(band.energies[row], first, energy)


@kernel
def _normalise(band: _Band, window: int, newest_row: int, energy: Floats) -> None:
    """Compute the band's curve under one window. `energy` is scratch memory of LAGS values."""
    curve = band.curves[window]
    for first in range(0, LAGS, WIDTH):
        products, energies = splat(0), splat(1e-14)
        for age in range(_WINDOW_HOPS):
            row, weight = (newest_row - age) % _WINDOW_HOPS, _WINDOW_WEIGHTS[window, age]
            products = products + load(band.products[row], first) * weight
            energies = energies + load(band.energies[row], first) * weight
        store(curve, first, products)
        store(energy, first, energies)
    zero_lag_norm = np.sqrt(energy[0])
    for lag in range(LAGS):
        curve[lag] /= zero_lag_norm * np.sqrt(energy[lag])


@kernel
def score(nccf: Nccf, lag: int) -> float:
    """Return the height of the combined curve's peak at `lag`, less the penalty for a long lag."""
    return interpolate_peak(nccf.combined, lag)[1] - _LAG_PENALTY[lag]


@kernel
def _choose_candidates(nccf: Nccf) -> None:
    """Keep the lags of the combined curve's best-scoring peaks, by insertion sort."""
    curve, lags, count = nccf.combined, nccf.candidate_lags, 0
    for lag in range(_MIN_LAG, _MAX_LAG):
        if curve[lag - 1] < curve[lag] >= curve[lag + 1]:
            rank, peak_score = count, score(nccf, lag)
            while rank and score(nccf, lags[rank - 1]) < peak_score:
                if rank < CANDIDATES:
                    lags[rank] = lags[rank - 1]
                rank -= 1
            if rank < CANDIDATES:
                lags[rank], count = lag, min(count + 1, CANDIDATES)
    nccf.candidate_count = count


@kernel
def interpolate_peak(curve: Floats, index: int) -> tuple[float, float]:
    """Return the position and height of a peak, by a parabola through `index` and its neighbours.

    The position stays within half a step of `index`.
    """
    before, at, after = float(curve[index - 1]), float(curve[index]), float(curve[index + 1])
    curvature = before - 2 * at + after
    shift = min(max(0.5 * (before - after) / curvature, -0.5), 0.5) if curvature < 0 else 0.0
    return index + shift, at + 0.5 * shift * (after - before + shift * curvature)


@kernel
def climb_to_peak(curve: Floats, index: int, max_steps: int) -> tuple[float, float]:
    """Return the position and height of the peak that lies up to `max_steps` uphill of `index`."""
    for _ in range(max_steps):
        if curve[index + 1] > curve[index] and index + 2 < len(curve):
            index += 1
        elif curve[index - 1] > curve[index] and index > 1:
            index -= 1
        else:
            break
    return interpolate_peak(curve, index)


@kernel
def lag_to_pitch(lag: float) -> float:
    """Return the pitch, as a MIDI number, whose period is `lag` samples."""
    return hz_to_midi(RATE_HZ / lag)
