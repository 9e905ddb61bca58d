"""The keys that are still down under a legato note, which it falls back to."""

import numpy as np

from ...voices.jit import Record, kernel, record_dtype
from . import events

_MOST = 16
_SAME_KEY = 1e-3  # semitones: a float32 and a float64 of one pitch are the same key

KEYS = record_dtype(("pitches", np.float64, _MOST), ("ids", np.int64, _MOST), ("count", np.int64))


@kernel
def is_named(event: Record, pitch: float, note_id: int) -> bool:
    """Whether an event is about this key: by id if both have one, or else by pitch."""
    if event.subject != events.NO_ID and note_id != events.NO_ID:
        return note_id == event.subject
    return abs(pitch - event.value) < _SAME_KEY


@kernel
def push(keys: Record, pitch: float, note_id: int) -> None:
    if keys.count == _MOST:
        keys.count -= 1
        for index in range(keys.count):
            keys.pitches[index], keys.ids[index] = keys.pitches[index + 1], keys.ids[index + 1]
    keys.pitches[keys.count], keys.ids[keys.count] = pitch, note_id
    keys.count += 1


@kernel
def forget(keys: Record, event: Record) -> None:
    kept = 0
    for index in range(keys.count):
        if not is_named(event, keys.pitches[index], keys.ids[index]):
            keys.pitches[kept], keys.ids[kept] = keys.pitches[index], keys.ids[index]
            kept += 1
    keys.count = kept
