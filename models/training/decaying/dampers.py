"""Choosing how quickly each key's partials die when the key is released."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ....base.jit import Floats
from ....base.units import midi_to_hz
from . import modes
from .analysis import StruckNote

_MIN_DAMPED_FRACTION = 0.5  # The recordings show a damper if at least this many end with one.
# A default damper takes these slopes at these pitches, since a heavy string is slower to stop.
_DEFAULT_PITCHES, _DEFAULT_DB_PER_S = (21, 60, 88), (-70.0, -160.0, -220.0)
_LAST_DAMPED_KEY = 88  # A piano has no dampers above this key.
# A damper is quicker by this power of a partial's ratio, up to this factor.
_RATIO_EXPONENT, _MAX_FACTOR = 0.3, 3.0
_RINGING_WORDS = {"harp", "koto", "guzheng", "zither", "dulcimer", "santoor", "swarmandal", "lyre"}
# Strings that reach above this pitch are a harp's, unless they are as stiff there as a piano's.
_HARP_PITCH, _PIANO_INHARMONICITY = 90, 2.5e-3


def rates_db_per_s(
    notes: Sequence[StruckNote], paths: Iterable[Path], keys: Floats, ratios: Floats
) -> Floats:
    """Return the damper's slopes (keys, partials), for keys whose partials have these ratios.

    Without a damper in the recordings, bars, bells and harps ring on, and other strings stop.
    """
    damped = [note for note in notes if note.strike.damper_db_per_s[0] < 0]
    if len(damped) >= _MIN_DAMPED_FRACTION * len(notes):
        measured = [note.strike.damper_db_per_s[0] / _default(note.pitch) for note in damped]
        rates = np.median(measured) * _default(keys)
        rates *= keys <= max(_LAST_DAMPED_KEY, max(note.pitch for note in damped) + 0.5)
    elif modes.are_strings(notes) and not _is_harp(notes, paths):
        rates = _default(keys) * ((keys <= _LAST_DAMPED_KEY) | (not _is_piano(notes)))
    else:
        rates = np.zeros(len(keys))
    return rates[:, None] * np.clip(ratios**_RATIO_EXPONENT, 1, _MAX_FACTOR)


def _default(pitch: Floats | float) -> Floats:
    """Return the default damper's slope for a first partial."""
    return np.asarray(np.interp(pitch, _DEFAULT_PITCHES, _DEFAULT_DB_PER_S))


def _is_piano(notes: Sequence[StruckNote]) -> bool:
    """Return whether the treble notes are as stiff as a piano's.

    Its inharmonicity grows about in proportion to frequency ** 1.5, and is taken at _HARP_PITCH.
    """
    stiffness = [
        note.inharmonicity * (midi_to_hz(float(_HARP_PITCH)) / midi_to_hz(note.pitch)) ** 1.5
        for note in notes
        if note.pitch > 70 and note.inharmonicity > 0
    ]
    return bool(stiffness) and bool(np.median(stiffness) > _PIANO_INHARMONICITY)


def _is_harp(notes: Sequence[StruckNote], paths: Iterable[Path]) -> bool:
    """Return whether the files' names, or else the strings' range and stiffness, show a harp."""
    names = (f"{path.absolute().parent.name} {path.stem}".lower() for path in paths)
    if all(_RINGING_WORDS & set(re.findall("[a-z]+", name)) for name in names):
        return True
    return sum(note.pitch > _HARP_PITCH for note in notes) >= 2 and not _is_piano(notes)
