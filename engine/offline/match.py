"""Building the FM patch that a match has found, and rendering its imitation of the note."""

import numpy as np

from ...base.jit import Floats
from ...models.analysis.timing import RATE_HZ
from ...models.matching import match
from ...models.matching.note import RecordedNote
from ...patches import parameters, voice_kinds
from ...patches.patch import Patch, defaults
from . import rendering


def build_patch(note: RecordedNote, param_vector: Floats, description: str = "") -> Patch:
    """Return the FM patch for the parameter vector that was matched to a recorded note."""
    unclamped = match.patch_parameters(note, param_vector)
    values = {name: parameters.find(name).clamp(value) for name, value in unclamped.items()}
    return Patch(None, defaults() | values, voice_kinds.FM, description)


def render_imitation(patch: Patch, note: RecordedNote) -> Floats:
    """Return a mono note of the patch, with a recorded note's pitch, length, RMS level and rate."""
    sound = rendering.render_note(patch, note.pitch, note.held_s, RATE_HZ)[: len(note.sound)]
    sound = np.pad(sound, (0, len(note.sound) - len(sound)))
    return sound * (note.sound.std() / (sound.std() + 1e-20))
