"""The last note that a singer dwelt on, without its vibrato, or the slide that left it."""

from ...base.jit import Record, kernel
from ...models.tracking.resampler import HOP_S

_WIDTH_SEMITONES = 0.8
_DWELL_S, _MEMORY_S = 0.08, 0.2


class Note(Record):
    pitch: float
    level_db: float
    next_pitch: float  # the mean of what may become the next note
    next_level_db: float
    dwelt_s: float
    smooth: float
    settled: int  # whether this phrase has had a note yet


@kernel
def begin(note: Record, pitch: float) -> None:
    note.smooth, note.dwelt_s, note.settled = pitch, 0.0, False


@kernel
def hear(note: Record, pitch: float, level_db: float) -> None:
    note.smooth += (pitch - note.smooth) * (1.0 if abs(pitch - note.smooth) > 1.5 else 0.08)
    if abs(note.smooth - note.next_pitch) > _WIDTH_SEMITONES:
        note.dwelt_s = 0.0
    note.dwelt_s += HOP_S
    share = HOP_S / min(note.dwelt_s, _MEMORY_S)
    note.next_pitch += (pitch - note.next_pitch) * share
    note.next_level_db += (level_db - note.next_level_db) * share
    dwells = note.dwelt_s >= _DWELL_S
    on_it = abs(pitch - note.next_pitch) < 0.3 and level_db > note.next_level_db - 6
    if not note.settled or (dwells and on_it):
        note.pitch, note.level_db, note.settled = note.next_pitch, note.next_level_db, dwells
