"""Find how hard each note was played."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ..notes import Note
from . import partials

_MARKS = ("ppp", "pp", "p", "mp", "m", "mf", "f", "ff", "fff")
_MARKS_DB = dict(zip(_MARKS, (-15, -11, -7, -3, -1, 1, 5, 8, 11), strict=True))
_NEIGHBOURHOOD_SEMITONES = 3.0
_LEAST_SPREAD_DB = 2.0
_LEAST_EVIDENCE = 3.0  # Student's t, for louder notes being brighter
_FURTHEST_DB = 30.0


def assign(notes: Sequence[Note]) -> list[Note]:
    """Give each note its dynamic, or 0 where the recordings have only one.

    Loudness shows the dynamic where louder notes are brighter too. It does not where the files
    were normalised, or where a note is loud because it sits on a resonance. Marks in the files'
    names, such as `mf`, are the second resort.
    """
    pitches = np.array([note.pitch for note in notes])
    loudness_db = _against_neighbours(
        np.array([note.frames.sustain_level_db for note in notes]), pitches
    )
    brightness = _against_neighbours(np.array([_brightness(note) for note in notes]), pitches)
    marks_db = np.array([_mark_db(note.name) for note in notes])
    if loudness_db.std() > _LEAST_SPREAD_DB and _rises_with(brightness, loudness_db):
        dynamics_db = loudness_db.clip(-_FURTHEST_DB, _FURTHEST_DB)
    elif np.isfinite(marks_db).all():
        dynamics_db = marks_db - marks_db.mean()
    else:
        dynamics_db = np.zeros(len(notes))
    return [note._replace(dynamic_db=float(d)) for note, d in zip(notes, dynamics_db, strict=True)]


def _against_neighbours(values: Floats, pitches: Floats) -> Floats:
    nearness = np.exp(-0.5 * ((pitches[:, None] - pitches) / _NEIGHBOURHOOD_SEMITONES) ** 2)
    return values - nearness @ values / nearness.sum(axis=1)


def _brightness(note: Note) -> float:
    """The logarithm of the amplitudes' centroid."""
    held = note.frames.select(note.sustain).select(slice(None, None, 8))
    hz, power = partials.powers(held.harmonic, held.f0_hz)
    return float(np.log(np.average(hz / hz[:, :1], weights=np.sqrt(power))))


def _rises_with(values: Floats, others: Floats) -> bool:
    correlation = np.mean((values - values.mean()) * others) / (values.std() * others.std() + 1e-9)
    evidence = correlation * np.sqrt(max(len(values) - 2, 0) / (1.001 - correlation**2))
    return bool(evidence > _LEAST_EVIDENCE)


def _mark_db(name: str) -> float:
    marks = [word for word in re.split(r"[ _.-]", name) if word in _MARKS_DB]
    return _MARKS_DB[marks[0]] if len(marks) == 1 else np.nan
