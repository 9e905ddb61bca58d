"""Giving a part its models and tables, and handing back those that they replace. Audio thread.

A voice latches its part's kind and model when it starts, and again only when a patch is loaded. A
replaced model is therefore handed back only once no voice plays it.
"""

from ....base.jit import kernel
from ..kinds import crossfade, registry
from ..modulation import amp_envelope
from ..modulation.part_params import Part
from ..threads import retire_ring
from .state import ReplacedModel, VoiceState


@kernel
def load_slot(state: VoiceState, part: Part, slot: int, address: int) -> None:
    """Put a record into one of a part's slots. Notes that sound use it from now on."""
    retire_ring.retire(state.retire_ring, part.loaded[slot], state.job_ring.posted.count)
    part.loaded[slot] = address


@kernel
def load_model(state: VoiceState, part_index: int, kind: int, model: int) -> None:
    """Set the kind and the model of a part's next notes."""
    part, replaced = state.parts[part_index], state.replaced_models[state.replaced_count]
    replaced.part, replaced.address = part_index, part.model
    state.replaced_count += 1
    part.kind, part.model = kind, model
    retire_unused_models(state)


@kernel
def latch_model(state: VoiceState, part_index: int) -> None:
    """Move the notes that sound on a part to the part's present kind and model.

    A note whose key is up does not change between a struck and a sustained kind, and ends as it
    began. Otherwise the faint strings under a piano's pedal would all return at full level.
    """
    part = state.parts[part_index]
    for index in range(state.voice_end):
        voice = state.voices[index]
        if voice.part == part_index:
            kind = registry.kind_for(part.kind, part.model, voice.articulation)
            is_played = voice.is_key_down != 0 and amp_envelope.is_held(voice.envelope)
            if is_played or registry.decays(kind) == registry.decays(voice.player.latched.kind):
                crossfade.latch(voice.player, kind, part.model)
    retire_unused_models(state)


@kernel
def retire_unused_models(state: VoiceState) -> None:
    """Hand back each replaced model that no voice plays any more."""
    kept = 0
    for index in range(state.replaced_count):
        replaced = state.replaced_models[index]
        if _is_needed(state, replaced):
            state.replaced_models[kept] = replaced
            kept += 1
        else:
            retire_ring.retire(state.retire_ring, replaced.address, state.job_ring.posted.count)
    state.replaced_count = kept


@kernel
def _is_needed(state: VoiceState, replaced: ReplacedModel) -> bool:
    """Return whether one of its part's voices plays a model that no later load keeps alive."""
    if not replaced.address or replaced.address == state.parts[replaced.part].model:
        return False
    for index in range(state.voice_end):
        voice = state.voices[index]
        is_sounding = voice.part == replaced.part and voice.envelope.stage != amp_envelope.OFF
        if is_sounding and crossfade.uses_model(voice.player, replaced.address):
            return True
    return False
