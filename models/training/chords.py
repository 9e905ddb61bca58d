"""Tell a chord from a note."""

import numpy as np

from .instrument.partials import levels_db
from .notes import Note

_LEAST_HARMONIC_SHARE = 0.5
_LONE = np.array([1, 7, 11, 13])  # partials of a common root that no note of a plain chord has
_MISSING_DB = 18.0


def is_chord(note: Note) -> bool:
    """The tracker takes a chord for one of its notes, and the others then count as noise; or for
    a root below them all, of whose partials some are then missing."""
    held = note.frames.select(note.sustain)
    if np.median(held.harmonic_fraction) < _LEAST_HARMONIC_SHARE:
        return True
    partials_db = np.median(levels_db(held.harmonic, held.f0_hz, _LONE[-1] + 2), axis=0)
    beside_db = [np.nanmax([*partials_db[max(k - 3, 1) : k + 2], -200]) for k in _LONE]
    beside_db[0] = np.nanmax(partials_db)
    gaps_db = beside_db - partials_db[_LONE - 1]
    return bool(gaps_db[0] > _MISSING_DB and np.median(gaps_db[1:]) > _MISSING_DB)
