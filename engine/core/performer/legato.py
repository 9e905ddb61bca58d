"""Legato and portamento: how a note moves to another key, and where a new one glides from.

All of it runs on the audio thread.
"""

from ....base.jit import kernel
from ..kinds import registry
from ..modulation import amp_envelope, note_expression, pitch
from ..modulation.note_expression import BEND
from ..notes import gains
from ..notes.state import Voice
from . import key_switches
from .note_stack import Key
from .state import NO_KEY, PerformerState, is_held_by_key, record_note_on

_PLAIN_GLIDE_S = 0.04  # the shortest legato glide, for a model or a kind that has no joins


@kernel
def voice_at_glide_key(state: PerformerState, part_index: int) -> int:
    """Return the index of the held voice at the key that the next note glides from, or -1."""
    glide_key = state.keyboards[part_index].glide_key
    for index in range(state.voice_end):
        voice = state.voices[index]
        if is_held_by_key(voice, part_index) and voice.pitch.key == glide_key:
            return index
    return -1


@kernel
def portamento_s(state: PerformerState, part_index: int) -> float:
    """Return the portamento time if portamento is asked for, or 0 to leave glides to the patch."""
    values = state.parts[part_index].values
    is_on = values.portamento >= 0.5 or state.keyboards[part_index].glide_key != NO_KEY
    return values.portamento_ms / 1000 if is_on else 0.0


@kernel
def glide_origin(state: PerformerState, part_index: int, key: float) -> float:
    """Return the key from which a new note glides. That is its own key if it should not glide."""
    keyboard = state.keyboards[part_index]
    last = state.voices[keyboard.newest_voice]
    if keyboard.glide_key != NO_KEY:
        return keyboard.glide_key
    is_sounding = last.envelope.stage != amp_envelope.OFF
    if is_sounding and last.part == part_index and not last.is_follower_driven:
        # The notes of a chord come together, and do not glide from one another.
        return pitch.gliding_key(last.pitch) if last.pitch.age_s > 0 else key
    has_portamento = state.parts[part_index].values.portamento >= 0.5
    return keyboard.last_key if has_portamento and keyboard.last_key != NO_KEY else key


@kernel
def can_slide(state: PerformerState, held: Voice) -> bool:
    """Return whether a held note can move to a new key, which otherwise needs a note of its own.

    It cannot if it has nearly died away, or if only one of the two notes is struck.
    """
    is_struck = key_switches.is_struck(state.keyboards[held.part], state.parts[held.part])
    is_alike = is_struck == registry.decays(held.player.latched.kind)
    return is_alike and not amp_envelope.is_faint(held.envelope)


@kernel
def legato_to(state: PerformerState, held: Voice, key: Key) -> None:
    """Move a held note, with all the players of its unison, to another key with no new attack."""
    part, transition = state.parts[held.part], state.keyboards[held.part].transition
    record_note_on(state, held.part, key, held.unison_group)
    transition.has_previous, transition.gap_s = True, -1.0
    transition.interval = key.pitch - held.pitch.key
    for index in range(state.voice_end):
        voice = state.voices[index]
        if is_held_by_key(voice, held.part) and voice.unison_group == held.unison_group:
            voice.id, voice.pitch.is_exact, voice.end_frame = key.id, key.is_exact, key.end_frame
            gains.set_velocity(voice, key.velocity)
            glide_s = portamento_s(state, held.part) or voice.values.glide_ms / 1000
            voice.transition, player = transition, voice.player
            join_s = registry.join(player.playing.kind, player.states, voice, player.playing.model)
            if join_s:  # The new timbre is due at once.
                voice.requested_frame = min(
                    voice.requested_frame, state.frame - state.decode_frames
                )
            pitch.glide_to(voice.pitch, part, key.pitch, max(glide_s, join_s or _PLAIN_GLIDE_S))
            # The old key's bend becomes part of the glide, so that the pitch makes only one move.
            expression = voice.expression
            note_expression.recall(expression, part.expression_memory, key.id)
            voice.pitch.glide_semitones += expression.values[BEND] - expression.targets[BEND]
            expression.values[BEND] = expression.targets[BEND]
    state.keyboards[held.part].last_key = key.pitch
