"""Notes that come with their length, and whose keys lift by themselves. Audio thread."""

from ....base.jit import kernel
from ..events import event_types
from ..events.event_queue import NEVER
from ..modulation import amp_envelope
from . import keyboard, note_stack
from .state import NO_KEY, PerformerState


@kernel
def lift_due_keys(state: PerformerState) -> None:
    """Lift every key whose time has come, and find the frame at which the next one is due."""
    event, next_frame = state.timed_note_off, NEVER
    # With no pitch, the event reaches only the note of its id.
    event.kind, event.value = event_types.NOTE_OFF, NO_KEY
    # The silent keys go first, or a mono note could return to one of them.
    for part_index in range(len(state.keyboards)):
        stack = state.keyboards[part_index].stack
        for index in range(stack.count - 1, -1, -1):
            if index < stack.count and stack.keys[index].end_frame <= state.frame:
                event.subject = stack.keys[index].id
                note_stack.remove(stack, event)
        for index in range(stack.count):
            next_frame = min(next_frame, stack.keys[index].end_frame)
    for index in range(state.voice_end):
        voice = state.voices[index]
        is_sounding = voice.envelope.stage != amp_envelope.OFF
        if is_sounding and voice.is_key_down and not voice.is_follower_driven:
            if voice.end_frame <= state.frame:
                event.part, event.subject = voice.part, voice.id
                keyboard.note_off(state, event)
            else:
                next_frame = min(next_frame, voice.end_frame)
    state.next_lift_frame = next_frame
