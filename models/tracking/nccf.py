"""Normalised cross-correlation of the newest sound with its past, and the periods that it suggests.

There are six curves: a low band and a high one, each under a short, a middle and a long window.
Products are summed once a hop, and a window is a weighted sum of hops.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, kernel
from ...base.jit.simd import WIDTH, load, splat, store
from . import filters
from .resampler import HOP, RATE_HZ

CANDIDATES = 10
LAGS = 9 * WIDTH
BANDS, WINDOWS, MIDDLE = 2, 3, 1
_BANDS_HZ = ((55, 1_000), (450, 3_200))
_SHORTEST, _LONGEST = 10, 268  # lags: 1,600 and 60 Hz
_WEIGHTS = np.array(
    [
        [1.0, 1.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.9, 1.0, 1.0, 0.8, 0.5, 0.2, 0.0, 0.0, 0.0, 0.0],
        [0.5, 0.8, 1.0, 1.0, 1.0, 1.0, 0.8, 0.6, 0.4, 0.2],
    ],
    np.float32,
)
_HOPS = _WEIGHTS.shape[1]
# Every multiple of a period correlates as well as the period does, so longer lags start behind.
_HANDICAP = (0.06 * np.log2(np.maximum(np.arange(LAGS), 1))).astype(np.float32)


class _Band(Record):
    past: Floats = array(np.float32, LAGS + HOP)  # newest first
    products: Floats = array(np.float32, _HOPS, LAGS)
    energies: Floats = array(np.float32, _HOPS, LAGS)
    curves: Floats = array(np.float32, WINDOWS, LAGS)
    sections: Records[filters.Biquad] = array(filters.Biquad, 2)


class Periodicity(Record):
    bands: Records[_Band] = array(_Band, BANDS)
    blend: Floats = array(np.float32, LAGS)  # the curve whose peaks are the candidates
    lasting: Floats = array(np.float32, LAGS)  # its mean over about 0.1 s
    energy: Floats = array(np.float32, LAGS)
    lags: Ints = array(np.int64, CANDIDATES)  # best first
    found: int
    newest: int


def prepare(periodicity: Record) -> None:
    for band, (lowest_hz, highest_hz) in zip(periodicity["bands"], _BANDS_HZ, strict=True):
        filters.butterworth(band["sections"][:1], lowest_hz / RATE_HZ, high_pass=True)
        filters.butterworth(band["sections"][1:], highest_hz / RATE_HZ)


@kernel
def update(periodicity: Record, past: Floats) -> None:
    """Take the first HOP samples of `past`, which runs back in time."""
    periodicity.newest = (periodicity.newest + 1) % _HOPS
    for number in range(BANDS):
        band = periodicity.bands[number]
        _correlate(band, past, periodicity.newest)
        for window in range(WINDOWS):
            _normalise(band, window, periodicity.newest, periodicity.energy)
    low, high = periodicity.bands[0].curves, periodicity.bands[1].curves
    for lag in range(LAGS):
        blend = 0.2 * low[0, lag] + 0.4 * low[1, lag] + 0.15 * high[0, lag] + 0.25 * high[1, lag]
        periodicity.blend[lag] = blend
        periodicity.lasting[lag] += 0.04 * (blend - periodicity.lasting[lag])
    _choose(periodicity)


@kernel
def _correlate(band: Record, past: Floats, row: int) -> None:
    for first in range(LAGS - WIDTH, -1, -WIDTH):
        store(band.past, first + HOP, load(band.past, first))
    for age in range(HOP - 1, -1, -1):
        band.past[age] = filters.run(band.sections, past[age])
    for first in range(0, LAGS, WIDTH):
        product = energy = splat(0)
        for age in range(HOP):
            earlier = load(band.past, first + age)
            product, energy = product + earlier * band.past[age], energy + earlier * earlier
        store(band.products[row], first, product)
        store(band.energies[row], first, energy)


@kernel
def _normalise(band: Record, window: int, newest: int, energy: Floats) -> None:
    curve = band.curves[window]
    for first in range(0, LAGS, WIDTH):
        products, energies = splat(0), splat(1e-14)
        for age in range(_HOPS):
            row, weight = (newest - age) % _HOPS, _WEIGHTS[window, age]
            products = products + load(band.products[row], first) * weight
            energies = energies + load(band.energies[row], first) * weight
        store(curve, first, products)
        store(energy, first, energies)
    own = np.sqrt(energy[0])
    for lag in range(LAGS):
        curve[lag] /= own * np.sqrt(energy[lag])


@kernel
def merit(periodicity: Record, lag: int) -> float:
    return peak(periodicity.blend, lag)[1] - _HANDICAP[lag]


@kernel
def _choose(periodicity: Record) -> None:
    blend, lags, found = periodicity.blend, periodicity.lags, 0
    for lag in range(_SHORTEST, _LONGEST):
        if blend[lag - 1] < blend[lag] >= blend[lag + 1]:
            place, own = found, merit(periodicity, lag)
            while place and merit(periodicity, lags[place - 1]) < own:
                if place < CANDIDATES:
                    lags[place] = lags[place - 1]
                place -= 1
            if place < CANDIDATES:
                lags[place], found = lag, min(found + 1, CANDIDATES)
    periodicity.found = found


@kernel
def peak(curve: Floats, index: int) -> tuple[float, float]:
    """The place and height of a parabola's top, within half a step of an index."""
    before, at, after = float(curve[index - 1]), float(curve[index]), float(curve[index + 1])
    bend = before - 2 * at + after
    shift = min(max(0.5 * (before - after) / bend, -0.5), 0.5) if bend < 0 else 0.0
    return index + shift, at + 0.5 * shift * (after - before + shift * bend)


@kernel
def climb(curve: Floats, index: int, reach: int) -> tuple[float, float]:
    """The `peak` that lies uphill, at most so many steps away."""
    for _ in range(reach):
        if curve[index + 1] > curve[index] and index + 2 < len(curve):
            index += 1
        elif curve[index - 1] > curve[index] and index > 1:
            index -= 1
        else:
            break
    return peak(curve, index)


@kernel
def pitch_of(lag: float) -> float:
    """As a MIDI number."""
    return 69 + math.log(RATE_HZ / 440 / lag) * (12 / math.log(2))
