"""Finding the sinusoids that a pluck or stroke sets ringing."""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import TOP_HZ
from . import spectra

# The longest window resolves a bass note's partials, and the shortest finds those that die at once.
_WINDOWS_S = (1.2, 0.35, 0.1)
_LOWEST_HZ = 24.0
_MIN_PROMINENCE_DB = 12.0
_MAX_PROMINENCE_DB = 60.0  # More shows only that the recording is clean.
_RANGE_DB = 80.0
# The floor is the median over this fraction of the frequency each way, or over this many bins.
_FLOOR_FRACTION, _FLOOR_BINS = 0.15, 14
_SHADOW_BINS, _SHADOW_FRACTION = 3.0, 0.003  # A weaker peak this near a stronger is part of it.


class Peaks(NamedTuple):
    """Spectral peaks, in ascending order of frequency."""

    hz: Floats
    level_db: Floats  # relative to the strongest
    prominence_db: Floats  # above the spectrum around the peak

    def select(self, index: np.ndarray) -> "Peaks":
        """Return the peaks that a mask or an array of indexes picks."""
        return Peaks(*(column[index] for column in self))


def find(note: Floats, background: Floats, rate_hz: float) -> Peaks:
    """Return the peaks of a note that begins with its samples.

    Peaks that are nearly as strong in `background`, such as hum or an earlier note, are left out.
    """
    rows = np.zeros((0, 3))
    for length in sorted({min(round(s * rate_hz), len(note)) for s in _WINDOWS_S}, reverse=True):
        found = _in_window(note[:length], background[-length:], rate_hz)
        reach_hz = _SHADOW_BINS * rate_hz / length + _SHADOW_FRACTION * found[:, 0]
        is_near = np.abs(found[:, :1] - rows[:, 0]) < reach_hz[:, None]
        for row, near in zip(found, is_near, strict=True):
            if near.any():
                strongest = np.flatnonzero(near)[rows[near, 1].argmax()]
                rows[strongest, 1:] = np.maximum(rows[strongest, 1:], row[1:])
        rows = np.vstack([rows, found[~is_near.any(axis=1)]])
    rows[:, 1] -= rows[:, 1].max(initial=-np.inf)
    rows = rows[rows[:, 1] > -_RANGE_DB]
    return Peaks(*rows[rows[:, 0].argsort()].T)


def _in_window(note: Floats, background: Floats, rate_hz: float) -> Floats:
    """Return rows of frequency, level and prominence for the peaks in one window."""
    hz, level_db = _spectrum_db(note, rate_hz)
    bin_hz = rate_hz / len(note)
    left, middle, right = level_db[:-2], level_db[1:-1], level_db[2:]
    bins = 1 + np.flatnonzero((middle > left) & (middle >= right))
    bins = bins[(hz[bins] > max(_LOWEST_HZ, 3 * bin_hz)) & (hz[bins] < TOP_HZ)]
    prominence_db = level_db[bins] - _floor_db(hz, level_db, bin_hz, hz[bins])
    is_kept = prominence_db > _MIN_PROMINENCE_DB
    if len(background) > 0.05 * rate_hz:
        is_kept &= level_db[bins] > np.interp(hz[bins], *_spectrum_db(background, rate_hz)) + 2
    bins, prominence_db = bins[is_kept], prominence_db[is_kept]
    left, middle, right = (level_db[bins + step] for step in (-1, 0, 1))
    peak_hz = hz[bins] + hz[1] * 0.5 * (left - right) / (left - 2 * middle + right)
    distance = np.abs(peak_hz[:, None] - peak_hz) / (
        _SHADOW_BINS * bin_hz + _SHADOW_FRACTION * peak_hz
    )
    # A stronger peak's shadow falls by 18 dB an octave beyond that, as its side lobes do.
    shadow_db = middle - 60 * np.log10(np.maximum(distance, 1))
    is_own = middle >= shadow_db.max(axis=1, initial=-np.inf)
    return np.column_stack([peak_hz, middle, prominence_db.clip(max=_MAX_PROMINENCE_DB)])[is_own]


def _spectrum_db(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the frequencies and levels of a spectrum, where a sinusoid peaks at its own level."""
    power = spectra.powers(samples, np.array([0]), spectra.window(len(samples), 1), 2)[0]
    bins_per_lobe = 1.5 * 2 * (len(power) - 1) / len(samples)
    return spectra.frequencies_hz(power, rate_hz), spectra.to_db(power * bins_per_lobe)


def _floor_db(hz: Floats, level_db: Floats, bin_hz: float, at_hz: Floats) -> Floats:
    """Return the median level around each of some frequencies."""
    centres_hz = np.geomspace(_LOWEST_HZ, hz[-1], 80)
    reach_hz = np.maximum(_FLOOR_FRACTION * centres_hz, _FLOOR_BINS * bin_hz)
    spans = np.searchsorted(hz, [centres_hz - reach_hz, centres_hz + reach_hz]).T
    return np.interp(at_hz, centres_hz, [np.median(level_db[a:b]) for a, b in spans])
