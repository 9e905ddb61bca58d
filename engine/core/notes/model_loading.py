"""Giving a part its models and tables, and handing back those that they replace. Audio thread."""

from ....base.jit import kernel
from ..kinds import crossfade
from ..modulation.part_params import Part
from ..threads import retire_ring
from .state import VoiceState


@kernel
def load_slot(state: VoiceState, part: Part, slot: int, address: int) -> None:
    """Put a record into one of a part's slots. Notes that sound use it from now on."""
    retire_ring.retire(state.retire_ring, part.loaded[slot], state.job_ring.posted.count)
    part.loaded[slot] = address


@kernel
def load_model(state: VoiceState, part_index: int, kind: int, model: int) -> None:
    """Set the kind and the model of a part's notes."""
    part = state.parts[part_index]
    retire_ring.retire(state.retire_ring, part.model, state.job_ring.posted.count)
    part.kind, part.model = kind, model
    for index in range(state.voice_end):
        if state.voices[index].part == part_index:
            crossfade.latch(state.voices[index].player, kind, model)
