"""A matched patch, and its note beside the recorded one."""

import numpy as np

from ..models.analysis.timing import RATE_HZ
from ..models.matching import match
from ..models.matching.note import Note
from ..patches import parameters
from ..patches.patch import Patch, defaults
from ..voices.jit import Floats
from . import offline


def patch_of(note: Note, genes: Floats, description: str = "") -> Patch:
    found = match.parameters(note, genes)
    values = {name: parameters.find(name).clamp(value) for name, value in found.items()}
    return Patch(None, defaults() | values, parameters.FM, description)


def play(patch: Patch, note: Note) -> Floats:
    """With the note's pitch, length and RMS level."""
    made = offline.one_note(patch, note.pitch, note.held_s, RATE_HZ)[: len(note.sound)]
    made = np.pad(made, (0, len(note.sound) - len(made)))
    return made * (note.sound.std() / (made.std() + 1e-20))
