"""Detecting chords, which training must skip."""

import numpy as np

from .instrument.partials import levels_db
from .notes import Note

_MIN_HARMONIC_FRACTION = 0.5
# No note of a plain chord has these partials of the chord's common root.
_ROOT_ONLY_PARTIALS = np.array([1, 7, 11, 13])
_MISSING_DB = 18.0  # A partial this far below its neighbours counts as missing.


def is_chord(note: Note) -> bool:
    """Return whether what was analysed as one note is really a chord.

    The pitch tracker reads a chord in one of two ways. If it follows one of the notes, the others
    count as noise, and the harmonic fraction is low. If it finds a common root below all the
    notes, then that root's fundamental and some of its other partials are missing.
    """
    sustain = note.frames.select(note.sustain)
    if np.median(sustain.harmonic_fraction) < _MIN_HARMONIC_FRACTION:
        return True
    partial_count = _ROOT_ONLY_PARTIALS[-1] + 2
    partials_db = np.median(levels_db(sustain.harmonic, sustain.f0_hz, partial_count), axis=0)
    # The fundamental is compared with the strongest partial, and the others with two on each side.
    references_db = [np.nanmax(partials_db)] + [
        np.nanmax([*partials_db[number - 3 : number + 2], -200])
        for number in _ROOT_ONLY_PARTIALS[1:]
    ]
    deficits_db = references_db - partials_db[_ROOT_ONLY_PARTIALS - 1]
    return bool(deficits_db[0] > _MISSING_DB and np.median(deficits_db[1:]) > _MISSING_DB)
