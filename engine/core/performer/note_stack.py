"""The keys that are still down under a mono or legato note, which it falls back to."""

from ....base.jit import Record, Records, array, kernel
from ..events import event_queue

_MOST = 16
_SAME_KEY = 1e-3  # semitones: a float32 and a float64 of one pitch are the same key


class Key(Record):
    pitch: float
    id: int
    exact: int
    velocity: float


class Keys(Record):
    under: Records[Key] = array(Key, _MOST)
    count: int
    next: Key


@kernel
def is_named(event: Record, pitch: float, note_id: int) -> bool:
    """Whether an event is about this key: by id if both have one, or else by pitch."""
    if event.subject != event_queue.NO_ID and note_id != event_queue.NO_ID:
        return note_id == event.subject
    return abs(pitch - event.value) < _SAME_KEY


@kernel
def of_event(keys: Record, event: Record) -> Record:
    """A note-on's key, valid until the next call."""
    key = keys.next
    key.pitch, key.id, key.velocity = event.value, event.subject, event.velocity
    key.exact = event.kind == event_queue.EXACT_NOTE_ON
    return key


@kernel
def push(keys: Record, note: Record) -> None:
    if keys.count == _MOST:
        keys.count -= 1
        for index in range(keys.count):
            keys.under[index] = keys.under[index + 1]
    key = keys.under[keys.count]
    key.pitch, key.exact, key.id = note.pitch.key, note.pitch.exact, note.id
    key.velocity = note.velocity
    keys.count += 1


@kernel
def forget(keys: Record, event: Record) -> None:
    kept = 0
    for index in range(keys.count):
        if not is_named(event, keys.under[index].pitch, keys.under[index].id):
            keys.under[kept] = keys.under[index]
            kept += 1
    keys.count = kept
