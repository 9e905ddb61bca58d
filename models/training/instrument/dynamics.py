"""Estimating each note's dynamic: how hard it was played, in decibels from a typical note."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ..notes import Note
from . import partials

_MARKS = ("ppp", "pp", "p", "mp", "m", "mf", "f", "ff", "fff")
_MARKS_DB = dict(zip(_MARKS, (-15, -11, -7, -3, -1, 1, 5, 8, 11), strict=True))
_NEIGHBOURHOOD_SEMITONES = 3.0  # The standard deviation of the Gaussian that weights neighbours.
_MIN_SPREAD_DB = 2.0  # Loudness with a smaller standard deviation shows only one dynamic.
_MIN_T_STATISTIC = 3.0  # Student's t for the correlation of brightness with loudness.
_MAX_DYNAMIC_DB = 30.0


def assign(notes: Sequence[Note]) -> list[Note]:
    """Return the notes with `dynamic_db` set. It is 0 if the recordings have only one dynamic.

    Loudness shows the dynamic only if louder notes are brighter too. They are not if the files
    were normalised, or if a note is loud because it sits on a resonance. In that case, marks such
    as `mf` are used if every file's name has one.
    """
    pitches = np.array([note.pitch for note in notes])
    levels_db = np.array([note.frames.sustain_level_db for note in notes])
    loudness_db = _relative_to_neighbours(levels_db, pitches)
    brightness = _relative_to_neighbours(np.array([_brightness(note) for note in notes]), pitches)
    marks_db = np.array([_mark_db(note.name) for note in notes])
    if loudness_db.std() > _MIN_SPREAD_DB and _is_correlated(brightness, loudness_db):
        dynamics_db = loudness_db.clip(-_MAX_DYNAMIC_DB, _MAX_DYNAMIC_DB)
    elif np.isfinite(marks_db).all():
        dynamics_db = marks_db - marks_db.mean()
    else:
        dynamics_db = np.zeros(len(notes))
    return [
        note._replace(dynamic_db=float(dynamic_db))
        for note, dynamic_db in zip(notes, dynamics_db, strict=True)
    ]


def _relative_to_neighbours(values: Floats, pitches: Floats) -> Floats:
    """Return each note's value minus the weighted mean over the notes of similar pitch."""
    weights = np.exp(-0.5 * ((pitches[:, None] - pitches) / _NEIGHBOURHOOD_SEMITONES) ** 2)
    return values - weights @ values / weights.sum(axis=1)


def _brightness(note: Note) -> float:
    """Return the logarithm of the sustain's spectral centroid, in multiples of the fundamental."""
    sustain = note.frames.select(note.sustain).select(slice(None, None, 8))
    hz, power = partials.frequencies_and_powers(sustain.harmonic, sustain.f0_hz)
    return float(np.log(np.average(hz / hz[:, :1], weights=np.sqrt(power))))


def _is_correlated(values: Floats, others: Floats) -> bool:
    """Return whether two series have a significant positive correlation."""
    correlation = np.mean((values - values.mean()) * others) / (values.std() * others.std() + 1e-9)
    t_statistic = correlation * np.sqrt(max(len(values) - 2, 0) / (1.001 - correlation**2))
    return bool(t_statistic > _MIN_T_STATISTIC)


def _mark_db(name: str) -> float:
    """Return the dynamic that a file's name marks, or NaN unless it has exactly one mark."""
    marks = [word for word in re.split(r"[ _.-]", name) if word in _MARKS_DB]
    return _MARKS_DB[marks[0]] if len(marks) == 1 else np.nan
