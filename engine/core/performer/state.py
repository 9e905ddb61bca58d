"""The part of the engine's state that the performer needs."""

from ....base.jit import Record, Records, array, kernel
from ....models.instrument.joins import Transition
from ....patches.parameters import PARTS
from ..events.event_types import TimedEvent
from ..modulation import amp_envelope
from ..notes.state import Voice, VoiceState
from . import phrasing
from .note_stack import Key, NoteStack
from .phrasing import History, LookAhead

NO_KEY = -1.0


class Keyboard(Record):
    """What one part remembers of its keys."""

    stack: NoteStack
    is_top_key_silent: bool  # whether the stack's top key was sounding until its note decayed
    new_key: Key  # that of the note-on which is being handled
    transition: Transition  # that note's
    history: History
    has_key_switch: bool  # whether a key switch has been played since `articulation` was last set
    switched_articulation: float
    newest_voice: int  # the index of the voice that started last
    last_key: float  # or NO_KEY
    glide_key: float  # the key from which the next note was asked to glide, or NO_KEY
    quick_pedal_end_frame: int  # A sustain pedal that is back down before this has changed quickly.
    panic_order: int  # Notes and pedals that were sent before the event of this order are ignored.


class PerformerState(VoiceState):
    """The voices' state, with a keyboard for each part."""

    keyboards: Records[Keyboard] = array(Keyboard, PARTS)
    look_ahead: LookAhead
    next_lift_frame: int  # No key lifts by itself before this frame.
    timed_note_off: TimedEvent  # the event with which such a key lifts


@kernel
def record_note_on(state: PerformerState, part_index: int, key: Key, group: int) -> int:
    """Add a note to its part's history, and write the keyboard's `transition`. Audio thread.

    Return the unison group of the note that it follows, or -1.
    """
    keyboard, now_s = state.keyboards[part_index], state.frame / state.rate_hz
    previous_group = phrasing.note_on(keyboard.history, key, group, now_s, keyboard.transition)
    phrasing.apply_look_ahead(state.look_ahead, keyboard.transition)
    keyboard.transition.is_on = state.parts[part_index].values.phrasing != 0
    return previous_group


@kernel
def is_held_by_key(voice: Voice, part_index: int) -> bool:
    """Return whether a voice plays a note of this part whose key is still down. Audio thread."""
    is_keyed = voice.is_key_down != 0 and not voice.is_follower_driven
    return amp_envelope.is_held(voice.envelope) and voice.part == part_index and is_keyed
