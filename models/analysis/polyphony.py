"""Finding whether several notes sound at once, without tracking any pitch.

A note is a strong spectral peak whose second and third harmonics are peaks too. The modes of a
bell or a bar have no harmonics, so they are not taken for a chord.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.audio import resample
from ...base.jit import Floats
from . import stft

_RATE_HZ, _WINDOW = 16_000, 4_096
_BIN_HZ = _RATE_HZ / _WINDOW
_LOUD_RANGE_DB = 12.0  # Only the windows this near the loudest are judged.
_STRONG_RANGE_DB, _PEAK_RANGE_DB, _PROMINENCE_DB = 20.0, 50.0, 15.0
_TOLERANCE = 0.01  # of a harmonic's frequency
_MAX_ROOT_DIVISOR = 6
_MAX_NUMBER = 12  # A stiff string's higher partials may lie anywhere.
_MIN_SHARE = 0.7


def has_chords(samples: Floats, rate_hz: int) -> bool:
    """Return whether most of the loud parts of a mono recording have more than one note."""
    sound = resample((samples - samples.mean()).astype(np.float32), rate_hz, _RATE_HZ)
    starts = np.arange(0, max(len(sound) - _WINDOW, 1), _WINDOW // 2)
    powers = stft.power_spectra(stft.frame(sound, starts, _WINDOW), np.blackman(_WINDOW))
    totals = powers.sum(axis=1)
    loud = powers[totals >= totals.max() * 10 ** (-_LOUD_RANGE_DB / 10)]
    return bool(np.mean([_is_chord(*_peaks(row)) for row in loud]) > _MIN_SHARE)


def _peaks(powers: Floats) -> tuple[Floats, Floats]:
    """Return the frequencies of a spectrum's peaks, and their levels relative to the strongest."""
    levels_db = 10 * np.log10(powers + 1e-30)
    levels_db -= levels_db.max()
    below, centre, above = levels_db[:-2], levels_db[1:-1], levels_db[2:]
    bins = np.flatnonzero((centre > below) & (centre >= above) & (centre > -_PEAK_RANGE_DB))
    around_db = sliding_window_view(np.pad(centre, 15, "reflect"), 31)[bins]
    bins = bins[centre[bins] > np.sort(around_db)[:, 8] + _PROMINENCE_DB]
    offsets = 0.5 * (below - above)[bins] / (below - 2 * centre + above)[bins]
    return (bins + 1 + offsets) * _BIN_HZ, centre[bins]


def _is_chord(hz: Floats, levels_db: Floats) -> bool:
    """Return whether peaks belong to at least two notes that are not harmonics of one."""

    def has(*wanted_hz: float) -> bool:
        """Return whether there is a peak at each of these frequencies."""
        return all((abs(hz / each - 1) < _TOLERANCE).any() for each in wanted_hz)

    def is_one_note(lower_hz: float, upper_hz: float) -> bool:
        """Return whether both are harmonics of a note, which may have a weak fundamental."""
        for root_hz in lower_hz / np.arange(1, _MAX_ROOT_DIVISOR + 1):
            number = upper_hz / root_hz
            is_harmonic = number > _MAX_NUMBER or abs(number / round(number) - 1) < 2 * _TOLERANCE
            # No note of a plain chord has the 7th and 11th partials of the chord's root.
            if is_harmonic and (has(root_hz) or has(7 * root_hz, 11 * root_hz)):
                return True
        return False

    notes_hz = [each for each in hz[levels_db > -_STRONG_RANGE_DB] if has(2 * each, 3 * each)]
    return not all(is_one_note(notes_hz[0], upper_hz) for upper_hz in notes_hz[1:])
