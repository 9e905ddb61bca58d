"""The keys that are still down under a mono or legato note, to which it returns. Audio thread."""

from ....base.jit import Record, Records, array, kernel
from ..events import event_types
from ..events.event_types import TimedEvent
from ..notes.state import Voice

_MAX_KEYS = 16
_SAME_KEY_SEMITONES = 1e-3  # A float32 and a float64 of one pitch are the same key.


class Key(Record):
    """A key as it was played."""

    pitch: float
    id: int
    is_exact: bool  # whether the tuning leaves its pitch as it is
    velocity: float
    end_frame: int  # when it lifts by itself, or NEVER


class NoteStack(Record):
    """Keys in the order in which they were played."""

    keys: Records[Key] = array(Key, _MAX_KEYS)
    count: int


@kernel
def matches(event: TimedEvent, pitch: float, note_id: int) -> bool:
    """Return whether an event is about a key: by id if both have one, and otherwise by pitch."""
    if event.subject != event_types.NO_ID and note_id != event_types.NO_ID:
        return note_id == event.subject
    return abs(pitch - event.value) < _SAME_KEY_SEMITONES


@kernel
def push(stack: NoteStack, voice: Voice) -> None:
    """Put a voice's key on top. A full stack drops its oldest key."""
    if stack.count == _MAX_KEYS:
        stack.count -= 1
        for index in range(stack.count):
            stack.keys[index] = stack.keys[index + 1]
    key = stack.keys[stack.count]
    key.pitch, key.is_exact = voice.pitch.key, voice.pitch.is_exact
    key.id, key.velocity, key.end_frame = voice.id, voice.velocity, voice.end_frame
    stack.count += 1


@kernel
def is_on_top(stack: NoteStack, event: TimedEvent) -> bool:
    """Return whether an event is about the top key."""
    top = stack.keys[max(stack.count - 1, 0)]
    return stack.count > 0 and matches(event, top.pitch, top.id)


@kernel
def pop(stack: NoteStack) -> Key:
    """Remove the top key of a stack that is not empty. The result is valid until the next push."""
    stack.count -= 1
    return stack.keys[stack.count]


@kernel
def remove(stack: NoteStack, event: TimedEvent) -> None:
    """Remove every key that an event is about."""
    kept = 0
    for index in range(stack.count):
        if not matches(event, stack.keys[index].pitch, stack.keys[index].id):
            stack.keys[kept] = stack.keys[index]
            kept += 1
    stack.count = kept
