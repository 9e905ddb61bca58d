"""Numbering the partials of a set of notes alike, so that partial k is one mode in them all."""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats, Records
from ....base.units import midi_to_hz
from ....voices.envelope_grid import TOP_HZ
from ...decaying.strike import (
    BEATING_PARTIALS,
    MAX_PARTIALS,
    NOISE_BANDS_HZ,
    SILENT_DB,
    TIMES_S,
    Strike,
    new_strikes,
)
from . import spectra
from .analysis import StruckNote
from .series import MAX_MODES

# A mode's ratio changes by at most the first from note to note, plus the second for each semitone.
_DRIFT, _DRIFT_PER_SEMITONE, _MAX_DRIFT = 0.02, 0.015, 0.12
_WEAKEST_MODE_DB = -70.0
_MISSING_WIDTH_HZ = 5.0  # A mode that made no peak has the power of this much of the noise.
_MISSING_DB_PER_S = -40.0


def are_strings(notes: Sequence[StruckNote]) -> bool:
    """Return whether most notes have the partials of a string."""
    return 2 * sum(note.inharmonicity > 0 for note in notes) > len(notes)


def align(notes: Sequence[StruckNote]) -> Records[Strike]:
    """Return the strikes of notes in ascending order of pitch, with their partials renumbered."""
    sources, ratios = _harmonics(notes) if are_strings(notes) else _tracked_modes(notes)
    strikes = new_strikes(len(notes))
    for index, note in enumerate(notes):
        strikes[index] = note.strike
        if note.inharmonicity > 0 and are_strings(notes):
            continue
        _renumber(note, sources[index], ratios[index], strikes[index])
    return strikes


def _harmonics(notes: Sequence[StruckNote]) -> tuple[np.ndarray, Floats]:
    """Return for each note and harmonic the strongest partial near it or -1, and its ratio."""
    sources = np.full((len(notes), MAX_PARTIALS), -1)
    for row, note in zip(sources, notes, strict=True):
        for partial in np.argsort(_strengths_db(note)):
            if 1 <= (number := round(float(note.strike.ratios[partial]))) <= MAX_PARTIALS:
                row[number - 1] = partial
    return sources, np.tile(np.arange(1.0, MAX_PARTIALS + 1), (len(notes), 1))


def _tracked_modes(notes: Sequence[StruckNote]) -> tuple[np.ndarray, Floats]:
    """Return for each note and mode its partial or -1, and its ratio.

    The strongest partial that is left starts a mode, which is followed up and down the notes.
    """
    left_db = np.full((len(notes), MAX_PARTIALS), -np.inf)
    for row, note in zip(left_db, notes, strict=True):
        row[: note.strike.count] = _strengths_db(note)
    pitches = np.array([note.pitch for note in notes])
    modes: list[tuple[float, np.ndarray, Floats]] = []  # the median ratio, sources and ratios
    log_ratios = np.log([note.strike.ratios for note in notes])
    while len(modes) < MAX_MODES and (not modes or left_db.max() > _WEAKEST_MODE_DB):
        first, partial = map(int, np.unravel_index(left_db.argmax(), left_db.shape))
        sources = np.full(len(notes), -1)
        sources[first] = partial
        for indexes in range(first + 1, len(notes)), range(first - 1, -1, -1):
            last = first
            for index in indexes:
                drift = _DRIFT + _DRIFT_PER_SEMITONE * abs(pitches[index] - pitches[last])
                errors = (log_ratios[index] - log_ratios[last, sources[last]]) / min(
                    drift, _MAX_DRIFT
                )
                scores_db = np.where(np.abs(errors) < 1, left_db[index] - 20 * errors**2, -np.inf)
                if scores_db.max() > -np.inf:
                    sources[index], last = scores_db.argmax(), index
        found = np.flatnonzero(sources >= 0)
        left_db[found, sources[found]] = -np.inf
        ratios = np.exp(np.interp(pitches, pitches[found], log_ratios[found, sources[found]]))
        modes.append((float(np.median(ratios)), sources, ratios))
    modes.sort(key=lambda mode: mode[0])
    return np.array([mode[1] for mode in modes]).T, np.array([mode[2] for mode in modes]).T


def _strengths_db(note: StruckNote) -> Floats:
    """Return each partial's energy in decibels, for one second."""
    powers = spectra.to_power(note.strike.levels_db[:, : note.strike.count].astype(float))
    return spectra.to_db(np.gradient(TIMES_S) @ powers)


def _renumber(note: StruckNote, sources: np.ndarray, ratios: Floats, out: Strike) -> None:
    """Write the note's partials `sources` into `out`, and faint ones where a source is -1."""
    strike, hz, count = note.strike, ratios * midi_to_hz(note.pitch), len(sources)
    noise_db = np.array([np.interp(hz, NOISE_BANDS_HZ, row) for row in strike.noise_db])
    missing_db = np.maximum(noise_db + 10 * np.log10(_MISSING_WIDTH_HZ), SILENT_DB)
    is_found = sources >= 0
    out.count = int(np.flatnonzero(hz < TOP_HZ).max(initial=0)) + 1
    out.ratios[:count] = ratios
    out.levels_db[:] = SILENT_DB
    out.levels_db[:, :count] = np.where(is_found, strike.levels_db[:, sources], missing_db)
    out.tails_db_per_s[:count] = np.where(
        is_found, strike.tails_db_per_s[sources], _MISSING_DB_PER_S
    )
    first = np.pad(sources, (0, BEATING_PARTIALS), constant_values=-1)[:BEATING_PARTIALS]
    can_beat = (first >= 0) & (first < BEATING_PARTIALS)
    out.beat_depths[:] = strike.beat_depths.take(first, mode="clip") * can_beat
    out.beat_hz[:] = strike.beat_hz.take(first, mode="clip") * can_beat
