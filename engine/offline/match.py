"""A matched patch, and its note beside the recorded one."""

import numpy as np

from ...base.jit import Floats
from ...models.analysis.timing import RATE_HZ
from ...models.matching import match
from ...models.matching.note import RecordedNote
from ...patches import parameters
from ...patches.patch import Patch, defaults
from . import rendering


def build_patch(note: RecordedNote, genes: Floats, description: str = "") -> Patch:
    found = match.patch_parameters(note, genes)
    values = {name: parameters.find(name).clamp(value) for name, value in found.items()}
    return Patch(None, defaults() | values, parameters.FM, description)


def render_imitation(patch: Patch, note: RecordedNote) -> Floats:
    """With the note's pitch, length and RMS level."""
    made = rendering.render_note(patch, note.pitch, note.held_s, RATE_HZ)[: len(note.sound)]
    made = np.pad(made, (0, len(note.sound) - len(made)))
    return made * (note.sound.std() / (made.std() + 1e-20))
