"""A note's controls, which are all that a voice kind knows of the engine. Any render thread."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....models.instrument.joins import Transition
from . import note_expression
from .amp_envelope import AmpEnvelope
from .dynamics import Dynamics
from .note_expression import Expression
from .param_values import COUNT, ParamValues
from .pitch import Pitch
from .sources import NoteSources


class Note(Record):
    """The controls of one note, which the engine brings up to date before each tick."""

    values: ParamValues  # the part's values, plus this note's offsets
    offsets: Floats = array(np.float64, COUNT)  # from the modulation matrix
    is_modulated: bool  # whether any offset may differ from 0
    seen_change_count: int  # the part's `change_count` when its values were copied
    has_changed: bool  # whether `values` or `expression` changed in the latest tick
    sources: NoteSources
    expression: Expression
    pitch: Pitch
    envelope: AmpEnvelope
    serial: int  # It counts the engine's notes from 1, so it also tells which note is older.
    velocity: float  # from 0 to 127
    dynamics: Dynamics
    is_follower_driven: bool  # The accompanist sets its pitch and level; no key or pedal ends it.
    rate_hz: float
    # The performer sets these before a kind starts.
    articulation: float  # the code of its name, or 0 to let the note choose
    transition: Transition
    # The kind may set these for the note before this one. They are as in `Joins`.
    previous_fall_s: float  # 0 leaves that note's release as it is
    previous_ring_s: float
    # These are set before a kind starts or requests a job. Each is an address, or 0 for none.
    morph_model: int
    path: int
    # These are set before a kind renders.
    gain: float  # the RMS level that the tone should have at the end of the tick
    follows_patch: bool  # false once `values` belongs to a patch of another kind


@kernel
def slide_offset(note: Note) -> float:
    """Return what slide adds to `latent_1`, in standard deviations."""
    return note.values.slide_sd * (2 * note_expression.slide(note.expression, note.values) - 1)
