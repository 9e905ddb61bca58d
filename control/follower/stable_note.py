"""The last note that a singer held steadily, without its vibrato or the slide away from it."""

from ...base.jit import Record, kernel
from ...models.tracking.resampler import HOP_S

_TOLERANCE_SEMITONES = 0.8  # A larger move of the smoothed pitch starts a new candidate.
_MIN_DURATION_S = 0.08  # A candidate must last this long to become the stable note.
_AVERAGING_S = 0.2


class StableNote(Record):
    """The last stable note, and the candidate that may become the next one."""

    pitch: float
    level_db: float
    candidate_pitch: float  # a running mean since the candidate began
    candidate_level_db: float
    candidate_age_s: float
    smoothed_pitch: float  # the sung pitch with less vibrato. It takes leaps at once.
    is_settled: bool  # whether this phrase has had a stable note yet


@kernel
def begin_phrase(note: StableNote, pitch: float) -> None:
    """Start again at the first pitch of a new phrase."""
    note.smoothed_pitch, note.candidate_age_s, note.is_settled = pitch, 0.0, False


@kernel
def update(note: StableNote, pitch: float, level_db: float) -> None:
    """Take one voiced hop. Until a phrase has a stable note, the candidate stands in for one."""
    gap = pitch - note.smoothed_pitch
    note.smoothed_pitch += gap * (1.0 if abs(gap) > 1.5 else 0.08)
    if abs(note.smoothed_pitch - note.candidate_pitch) > _TOLERANCE_SEMITONES:
        note.candidate_age_s = 0.0
    note.candidate_age_s += HOP_S
    coefficient = HOP_S / min(note.candidate_age_s, _AVERAGING_S)
    note.candidate_pitch += (pitch - note.candidate_pitch) * coefficient
    note.candidate_level_db += (level_db - note.candidate_level_db) * coefficient
    has_lasted = note.candidate_age_s >= _MIN_DURATION_S
    is_centred = abs(pitch - note.candidate_pitch) < 0.3 and level_db > note.candidate_level_db - 6
    if not note.is_settled or (has_lasted and is_centred):
        note.pitch, note.level_db = note.candidate_pitch, note.candidate_level_db
        note.is_settled = has_lasted
