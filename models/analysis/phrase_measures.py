"""Measures of a phrase whose notes are known, by which a replay is compared with its recording.

A score has a row for each note: its start and end in seconds, its pitch, and its level in decibels.
Sound is mono, at RATE_HZ.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...base.units import midi_to_hz
from ...voices import envelope_grid
from . import stft
from .timing import RATE_HZ

MAX_JOIN_GAP_S = 0.06
BANDS = 16  # They divide the envelope grid evenly.
_JOIN_SIZE, _JOIN_HOP = 1536, 120
_JOIN_PARTIALS = np.arange(1, 11)
_CLEAR_LEAD_DB = 12.0
_BURST_S, _NOISE_BINS = 0.05, slice(32, 256)  # The noise is measured from 1 to 8 kHz.
_MAX_HALF_NOTE_S = 0.4
_SPECTRUM_SIZE = 4096
_MIN_SPECTRUM_NOTE_S = 0.09
_LONG_NOTE_S, _REST_S = 0.35, 0.25
# A note's accent is measured at the first time after its start, if it lasts longer than the second.
_ACCENT_S, _ACCENTED_NOTE_S = 0.12, 0.55
_BEFORE_JOIN_S = 0.08  # A taper is measured so long before the note's end.
_FLOOR = 1e-14


class Measures(NamedTuple):
    """A phrase's measures. Each has a row for each join, or for each spectrum of a note."""

    blur_s: Floats  # for how long neither note's own partials clearly lead the other's
    dip_db: Floats  # how far the level falls below that at the middle of the softer note
    change_s: Floats  # when the later note's partials take over
    burst_db: Floats  # how far the noise rises there, above that at the notes' middles
    accent_db: Floats  # for each long note, the fall from just after its start to its middle
    taper_db: Floats  # for each long note in a line, the fall from its middle to near its end
    ending_db: Floats  # the same for each long note before a rest
    clarity_db: Floats  # how far the first ten partials stand above what lies between them
    # These are (spectra, BANDS), relative to the spectrum's power, and NaN where a band has none.
    partials_db: Floats  # the power near the partials
    between_db: Floats  # the median between the partials, which an earlier note's ringing spares


def measure(sound: Floats, score: Floats) -> Measures:
    """Return the measures of a phrase."""
    joins = [_measure_join(sound, *pair) for pair in itertools.pairwise(score)]
    spectra = [
        _measure_spectrum(sound, start + fraction * (end - start), pitch)
        for start, end, pitch, _ in score
        if end - start >= _MIN_SPECTRUM_NOTE_S
        for fraction in ((0.5,) if end - start < 0.3 else (0.2, 0.5, 0.8))
    ]
    blur_s, dip_db, change_s, burst_db = np.reshape([j for j in joins if j], (-1, 4)).T
    is_long = score[:, 1] - score[:, 0] > _LONG_NOTE_S
    ends_phrase = np.append(score[1:, 0], np.inf) - score[:, 1] > _REST_S
    starts_s, middles_s, ends_s = score[:, 0], score[:, :2].mean(axis=1), score[:, 1]
    early_db, middle_db, late_db = (
        _levels_db(sound, times_s)
        for times_s in (starts_s + _ACCENT_S, middles_s, ends_s - _BEFORE_JOIN_S)
    )
    rows = np.reshape(spectra, (-1, 1 + 2 * BANDS))
    return Measures(
        blur_s,
        dip_db,
        change_s,
        burst_db,
        (early_db - middle_db)[ends_s - starts_s > _ACCENTED_NOTE_S],
        (middle_db - late_db)[is_long & ~ends_phrase],
        (middle_db - late_db)[is_long & ends_phrase],
        rows[:, 0],
        *np.hsplit(rows[:, 1:], 2),
    )


def _measure_join(sound: Floats, earlier: Floats, later: Floats) -> tuple[float, ...] | None:
    """Return one join's measures, or None unless the notes touch and have partials of their own."""
    if later[0] - earlier[1] > MAX_JOIN_GAP_S or not 0.6 < abs(later[2] - earlier[2]) < 7.5:
        return None
    first_hz, second_hz = (midi_to_hz(note[2]) * _JOIN_PARTIALS for note in (earlier, later))
    is_apart = abs(first_hz[:, None] - second_hz) > 2.5 * RATE_HZ / _JOIN_SIZE
    own_hz = first_hz[is_apart.all(axis=1)], second_hz[is_apart.all(axis=0)]
    own_bins = [np.rint(hz[hz < 20_000] * _JOIN_SIZE / RATE_HZ).astype(int) for hz in own_hz]
    if not all(map(len, own_bins)):
        return None
    start_s = max(earlier[:2].mean(), earlier[1] - _MAX_HALF_NOTE_S)
    end_s = min(later[:2].mean(), later[0] + _MAX_HALF_NOTE_S)
    centres = np.arange(round(start_s * RATE_HZ), round(end_s * RATE_HZ), _JOIN_HOP)
    powers = stft.power_spectra(stft.frame(sound, centres - _JOIN_SIZE // 2, _JOIN_SIZE))
    first_db, second_db, level_db = (
        10 * np.log10(powers[:, bins].sum(axis=1) + _FLOOR) for bins in (*own_bins, slice(None))
    )
    # Most bins lie between the partials, so a low percentile of them is the noise.
    noise_db = 10 * np.log10(np.percentile(powers[:, _NOISE_BINS], 30, axis=1) + _FLOOR)
    hop_s = _JOIN_HOP / RATE_HZ
    return (
        hop_s * (abs(first_db - second_db) < _CLEAR_LEAD_DB).sum(),
        min(level_db[0], level_db[-1]) - level_db.min(),
        start_s + hop_s * (first_db > second_db).sum(),
        noise_db[abs(centres / RATE_HZ - later[0]) < _BURST_S].max(initial=noise_db.min())
        - (noise_db[0] + noise_db[-1]) / 2,
    )


def _levels_db(sound: Floats, times_s: Floats) -> Floats:
    """Return the level of a sound around each of these times."""
    starts = np.rint(times_s * RATE_HZ).astype(int) - _JOIN_SIZE
    return 10 * np.log10((stft.frame(sound, starts, 2 * _JOIN_SIZE) ** 2).sum(axis=1) + _FLOOR)


def _measure_spectrum(sound: Floats, time_s: float, pitch: float) -> Floats:
    """Return the clarity of a note at one time, and its bands at and between the partials."""
    start = np.array([round(time_s * RATE_HZ) - _SPECTRUM_SIZE // 2])
    powers = stft.power_spectra(stft.frame(sound, start, _SPECTRUM_SIZE))[0] + _FLOOR
    powers, hz = powers / powers.sum(), np.fft.rfftfreq(_SPECTRUM_SIZE, 1 / RATE_HZ)
    multiples = hz / midi_to_hz(pitch)
    is_partial = (abs(multiples - np.rint(multiples)) < 0.25) & (multiples > 0.5)
    is_low = (multiples > 0.5) & (multiples < 10.5)
    clarity = (powers[is_low & is_partial].sum() + _FLOOR) / (
        powers[is_low & ~is_partial].sum() + _FLOOR
    )
    edges = np.searchsorted(hz, envelope_grid.POINTS_HZ[:: envelope_grid.POINTS // BANDS])
    bands = np.full((2, BANDS), np.nan)
    for band, (low, high) in enumerate(itertools.pairwise([*edges, np.searchsorted(hz, 20_000)])):
        at, between = (
            powers[low:high][is_partial[low:high]],
            powers[low:high][~is_partial[low:high]],
        )
        bands[:, band] = (
            at.sum() if len(at) else np.nan,
            np.median(between) if len(between) else np.nan,
        )
    return 10 * np.log10([clarity, *bands.ravel()])
