"""The part of the engine's state that the performer needs."""

from ....base.jit import Record, Records, array, kernel
from ....patches.parameters import PARTS
from ..modulation import amp_envelope
from ..notes.state import Voice, VoiceState
from .note_stack import Key, NoteStack

NO_KEY = -1.0


class Keyboard(Record):
    """What one part remembers of its keys."""

    stack: NoteStack
    is_top_key_silent: bool  # whether the stack's top key was sounding until its note decayed
    new_key: Key  # that of the note-on which is being handled
    newest_voice: int  # the index of the voice that started last
    last_key: float  # or NO_KEY
    glide_key: float  # the key from which the next note was asked to glide, or NO_KEY
    panic_order: int  # Notes and pedals that were sent before the event of this order are ignored.


class PerformerState(VoiceState):
    """The voices' state, with a keyboard for each part."""

    keyboards: Records[Keyboard] = array(Keyboard, PARTS)


@kernel
def is_held_by_key(voice: Voice, part_index: int) -> bool:
    """Return whether a voice plays a note of this part whose key is still down. Audio thread."""
    is_keyed = voice.is_key_down != 0 and not voice.is_follower_driven
    return amp_envelope.is_held(voice.envelope) and voice.part == part_index and is_keyed
