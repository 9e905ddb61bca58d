"""What keys do: note-on, note-off and note expression, in poly, mono and legato. Audio thread."""

from ....base.jit import kernel
from ..events import event_types
from ..events.event_queue import NEVER
from ..events.event_types import TimedEvent
from ..modulation import amp_envelope, note_expression, tuning
from ..notes import allocation, life_cycle
from ..notes.state import Voice
from . import key_switches, legato, note_stack, pedals, phrasing, restrikes
from .note_stack import Key
from .state import NO_KEY, PerformerState, is_held_by_key, record_note_on

_MAX_OVERLAP_S = 0.15  # A note that is held for longer under the next one is not part of its line.


@kernel
def note_on(state: PerformerState, event: TimedEvent) -> None:
    """Start a note, or move a held one to the new key."""
    part, keyboard = state.parts[event.part], state.keyboards[event.part]
    key = keyboard.new_key
    key.pitch, key.id, key.velocity = event.value, event.subject, event.velocity
    key.is_exact = event.kind == event_types.EXACT_NOTE_ON
    key.end_frame = state.look_ahead.end_frame if state.look_ahead.end_frame else NEVER
    state.next_lift_frame = min(state.next_lift_frame, key.end_frame)
    if event.order < keyboard.panic_order or not (
        key.is_exact or tuning.is_mapped(part, key.pitch)
    ):
        return
    if not key.is_exact and key_switches.handle(keyboard, part, key.pitch):
        return
    has_lifted_key = False
    for index in range(state.voice_end):
        voice = state.voices[index]
        # A key that is struck again releases its old note, pedal or not, so that none can stick.
        # A struck note cannot stick, so it only loses its key, and a pedal may still hold it.
        if voice.id == event.subject and _is_about(event, voice):
            voice.end_frame = NEVER  # Its id now belongs to the new note.
            if voice.envelope.is_struck:
                voice.is_key_down, has_lifted_key = False, True
            else:
                amp_envelope.release(voice.envelope)
    note_stack.remove(keyboard.stack, event)
    last, source = state.voices[keyboard.newest_voice], legato.voice_at_glide_key(state, event.part)
    if source >= 0 and legato.can_slide(state, state.voices[source]):
        legato.legato_to(state, state.voices[source], key)
    elif (part.values.legato or part.values.mono) and is_held_by_key(last, event.part):
        note_stack.push(keyboard.stack, last)
        _replace_held_note(state, last, key, legato.can_slide(state, last))
    else:
        if not part.values.mono:
            keyboard.stack.count = 0
        _start_note(state, event.part, key)
    keyboard.glide_key, keyboard.is_top_key_silent = NO_KEY, False
    if has_lifted_key:
        pedals.release_unheld(state)


@kernel
def note_off(state: PerformerState, event: TimedEvent) -> None:
    """Lift a key. A mono or legato note then returns to the last key that is still down."""
    part, keyboard = state.parts[event.part], state.keyboards[event.part]
    last = state.voices[keyboard.newest_voice]
    phrasing.note_off(keyboard.history, event, state.frame / state.rate_hz)
    lifts_silent_key = keyboard.is_top_key_silent and note_stack.is_on_top(keyboard.stack, event)
    note_stack.remove(keyboard.stack, event)
    note_expression.forget(part.expression_memory, event.subject)
    if keyboard.stack.count and is_held_by_key(last, event.part) and _is_about(event, last):
        key = note_stack.pop(keyboard.stack)
        if part.values.legato:
            key.velocity = last.velocity
        _replace_held_note(state, last, key, True)
    elif keyboard.stack.count and lifts_silent_key and not part.values.legato:
        keyboard.is_top_key_silent = False
        _start_note(state, event.part, note_stack.pop(keyboard.stack))
    for index in range(state.voice_end):
        voice = state.voices[index]
        if voice.is_key_down and _is_about(event, voice):
            voice.is_key_down = False
            note_expression.forget(part.expression_memory, voice.id)
    pedals.release_unheld(state)


@kernel
def all_notes_off(state: PerformerState, event: TimedEvent) -> None:
    """Lift every key of the event's parts. The pedals still hold their notes."""
    for part_index in range(len(state.parts)):
        if event_types.applies_to(event, part_index):
            state.keyboards[part_index].stack.count = 0
            phrasing.end_phrase(state.keyboards[part_index].history)
            note_expression.forget_all(state.parts[part_index].expression_memory)
    for index in range(state.voice_end):
        if event_types.applies_to(event, state.voices[index].part):
            state.voices[index].is_key_down = False
    pedals.release_unheld(state)


@kernel
def end_decayed_notes(state: PerformerState) -> None:
    """Free the voices that have decayed to silence.

    In mono or legato, the key of such a note goes on the stack, since it is still down.
    """
    state.has_decayed_voices = False
    for index in range(state.voice_end):
        voice = state.voices[index]
        if voice.has_decayed:
            values, keyboard = state.parts[voice.part].values, state.keyboards[voice.part]
            is_newest = index == keyboard.newest_voice and is_held_by_key(voice, voice.part)
            if is_newest and (values.mono or values.legato):
                note_stack.push(keyboard.stack, voice)
                keyboard.is_top_key_silent = True
            amp_envelope.cut(voice.envelope)


@kernel
def express(state: PerformerState, event: TimedEvent) -> None:
    """Move the bend, pressure or slide of the note with the event's id.

    A note whose key is up keeps its expression, since the id may now be meant for the next note.
    """
    note_expression.remember(state.parts[event.part].expression_memory, event)
    for index in range(state.voice_end):
        voice = state.voices[index]
        if voice.id == event.subject and is_held_by_key(voice, event.part):
            voice.expression.targets[note_expression.dimension_of(event)] = event.value


@kernel
def _replace_held_note(state: PerformerState, held: Voice, key: Key, can_slide: bool) -> None:
    """Go from a held note to a key: by legato if that is on, and otherwise by a new attack."""
    part_index, group = held.part, held.unison_group
    is_legato = state.parts[part_index].values.legato != 0
    if is_legato and can_slide:
        legato.legato_to(state, held, key)
        return
    for index in range(state.voice_end if is_legato else 0):
        voice = state.voices[index]
        if is_held_by_key(voice, part_index) and voice.unison_group == group:
            amp_envelope.release_fast(voice.envelope)
    _start_note(state, part_index, key)


@kernel
def _start_note(state: PerformerState, part_index: int, key: Key) -> None:
    """Start a voice for each player of the ensemble. In mono, end the part's other notes fast."""
    values, keyboard = state.parts[part_index].values, state.keyboards[part_index]
    origin = legato.glide_origin(state, part_index, key.pitch)
    for index in range(state.voice_end if values.mono else 0):
        other = state.voices[index]
        if other.part == part_index and not other.is_follower_driven:
            amp_envelope.release_fast(other.envelope)
    players, group = min(round(values.ensemble_players), state.polyphony), state.note_count
    is_struck = key_switches.is_struck(keyboard, state.parts[part_index])
    previous_group = record_note_on(state, part_index, key, group)
    for player in range(players):
        keyboard.newest_voice = allocation.allocate(state, is_struck)
        voice = state.voices[keyboard.newest_voice]
        voice.id, voice.velocity, voice.unison_group = key.id, key.velocity, group
        voice.pitch.key, voice.pitch.is_exact = key.pitch, key.is_exact
        voice.end_frame = key.end_frame
        voice.is_follower_driven, voice.transition = False, keyboard.transition
        voice.articulation = key_switches.articulation(keyboard, state.parts[part_index])
        life_cycle.set_unison(voice, player, players, state.random)
        life_cycle.start(state, voice, part_index, origin, legato.portamento_s(state, part_index))
    keyboard.last_key = key.pitch
    newest = state.voices[keyboard.newest_voice]
    if newest.previous_fall_s and previous_group >= 0:
        _hand_over(state, previous_group, newest)
    if is_struck:
        restrikes.take_over(state, newest)
        phrasing.end_phrase(keyboard.history)  # A bowed note after a plucked one is not joined.


@kernel
def _hand_over(state: PerformerState, group: int, later: Voice) -> None:
    """Have the voices of the note before a join fall quickly, if their key lifts soon enough."""
    for index in range(state.voice_end):
        voice = state.voices[index]
        if (
            voice.unison_group == group
            and voice.part == later.part
            and not voice.is_follower_driven
        ):
            amp_envelope.shorten_release(
                voice.envelope, later.previous_fall_s, later.previous_ring_s, _MAX_OVERLAP_S
            )


@kernel
def _is_about(event: TimedEvent, voice: Voice) -> bool:
    """Return whether a note event is about the key that a voice plays."""
    is_addressed = event_types.applies_to(event, voice.part) and not voice.is_follower_driven
    return is_addressed and note_stack.matches(event, voice.pitch.key, voice.id)
