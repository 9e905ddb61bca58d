"""Segmenting a recording into notes, and each note into attack, sustain and release.

The notes of a recording cover all its frames and do not overlap, so a note includes any silence
around it. Notes are found from pitch and loudness alone. `phrases` finds them in a recording that
has joined notes. In any other, only a rest or a lasting change of pitch starts a note.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ..analysis.frames import SUSTAIN_RANGE_DB, Frames
from ..analysis.timing import FRAME_RATE_HZ
from ..instrument.limits import ONSET_DB
from ..instrument.networks import MIN_LEVEL_DB
from . import phrases

_MIN_NOTE_S = 0.25  # A shorter note stays joined to its neighbour.
_NEW_NOTE_SEMITONES = 0.8  # A lasting change of pitch by more than this starts a note.
_ON_PITCH_SEMITONES = 1.5
_OUTLIER_SEMITONES = 9  # Frames this far from a note's median do not widen its usable range.
_OCTAVE_SLIP_RATIO = 4  # A note is over this many times as long as a slip into another octave.
# A leap down by more than the first may be a slip, if it ends the second below all other notes.
_SLIP_SEMITONES, _SLIP_MARGIN_SEMITONES = 10.5, 7.5
# A rest is a gap in the pitched frames of this length, which dips this far below the next note.
_MIN_REST_S, _REST_DB = 0.1, -20.0
_MAX_ATTACK_S = 0.25  # The sustain starts this long after the onset, or a third of the way in.
# The sustain ends at the last frame that is within _RELEASE_DROP_DB of the median level over the
# _RELEASE_WINDOW_S before it.
_RELEASE_DROP_DB, _RELEASE_WINDOW_S = 3.0, 0.4
# A join's dip is looked for this near its change of pitch. A join starts between the other two
# times before that change, since a later new note would be heard as latency.
_DIP_WINDOW_S, _LEAD_RANGE_S = 0.04, (0.008, 0.025)


class Join(NamedTuple):
    """How a note follows the one before it. The note's frames begin where the pitch changes."""

    interval: float  # in semitones
    dip_db: float  # how far the level falls below the softer of the two notes
    lead_s: float  # for how long the earlier note has been falling
    fall_db: float  # how far it has fallen in that time


class Note(NamedTuple):
    """One note of a recording. `onset` and `sustain` index the note's own `frames`.

    The attack runs from `onset` to the start of `sustain`, and the release follows `sustain`.
    """

    name: str  # the file's name, with the start time if the file has several notes
    path: Path
    start: int  # the index of the note's first frame in that file
    frames: Frames
    usable: np.ndarray  # (frames,): whether a frame's level and pitch are fit to train on
    onset: int  # the frame at which the level last rises through ONSET_DB before the note is loud
    sustain: slice
    has_attack: bool  # False if the note is joined to the one before, with no dip to ONSET_DB
    dynamic_db: float = 0.0  # set later, by `dynamics.assign`
    join: Join | None = None  # None unless it follows another note of a phrase, with no rest

    @property
    def level_db(self) -> Floats:
        """Each frame's loudness relative to the sustain: (frames,)."""
        return self.frames.loudness_db - self.frames.sustain_level_db

    @property
    def pitch(self) -> float:
        """The median pitch of the sustain, which is always the pitch of one of its frames."""
        return float(np.percentile(self.frames.pitch[self.sustain], 50, method="nearest"))

    @property
    def on_pitch(self) -> np.ndarray:
        """A mask (frames,) that is False where a frame is of another note or another octave."""
        return np.abs(self.frames.pitch - self.pitch) < _ON_PITCH_SEMITONES

    @property
    def sustain_indices(self) -> np.ndarray:
        """The indices of the sustain's frames that are on pitch. There is at least one."""
        return np.arange(len(self.usable))[self.sustain][self.on_pitch[self.sustain]]


def segment_notes(path: Path, frames: Frames, is_pitched: np.ndarray) -> list[Note]:
    """Return a recording's notes in order. `is_pitched` marks the frames with a reliable pitch."""
    spans = phrases.find_spans(frames, is_pitched)
    is_phrase = phrases.is_phrase(spans, frames.loudness_db)
    if is_phrase:
        starts = [0, *phrases.boundaries(spans, frames.loudness_db)]
    else:
        starts = _drop_false_starts(frames, is_pitched, *_find_starts(frames, is_pitched))
    notes = []
    for start, end in itertools.pairwise([*starts, len(is_pitched)]):
        name = f"{path.name} from {start / FRAME_RATE_HZ:.1f} s" if len(starts) > 1 else path.name
        note_frames = frames.select(slice(start, end))
        notes.append(_make_note(name, path, start, note_frames, is_pitched[start:end]))
    for index in range(1, len(notes) if is_phrase else 0):
        if spans[index].start - spans[index - 1].end <= phrases.MAX_JOIN_FRAMES:
            join = _measure_join(notes[index - 1], notes[index])
            notes[index] = notes[index]._replace(join=join, has_attack=False)
    return notes


def without_octave_slips(notes: list[Note]) -> list[Note]:
    """Return the notes, less those that a phrase leaps down to and that lie far below all others.

    A voice that creaks, or a room that mixes two notes, is tracked an octave or more too low.
    """
    leaps = [bool(note.join and note.join.interval < -_SLIP_SEMITONES) for note in notes]
    lowest = min((n.pitch for n, leap in zip(notes, leaps, strict=True) if not leap), default=0)
    return [note for note in notes if note.pitch > lowest - _SLIP_MARGIN_SEMITONES]


def _measure_join(earlier: Note, later: Note) -> Join:
    """Return the join between two notes that touch."""
    window = round(_DIP_WINDOW_S * FRAME_RATE_HZ)
    before_db, after_db = earlier.frames.loudness_db[-window:], later.frames.loudness_db[:window]
    softer_db = min(earlier.frames.sustain_level_db, later.frames.sustain_level_db)
    falling_frames = (before_db < before_db.max() - 1.5).sum()
    lead_s = float(np.clip(falling_frames / FRAME_RATE_HZ, *_LEAD_RANGE_S))
    return Join(
        interval=later.pitch - earlier.pitch,
        dip_db=float(softer_db - min(before_db.min(), after_db.min())),
        lead_s=lead_s,
        fall_db=max(float(earlier.frames.sustain_level_db - after_db[0]), 0.0),
    )


def _find_starts(frames: Frames, is_pitched: np.ndarray) -> tuple[list[int], set[int]]:
    """Return the frames at which notes start, and the set of those that follow a rest.

    A note starts after a rest, or where the pitch stays away from the current note's for all of
    _MIN_NOTE_S, which vibrato does not. The cut is at the quietest frame of any gap between them.
    """
    pitched, pitch, loudness_db = np.flatnonzero(is_pitched), frames.pitch, frames.loudness_db
    window = int(_MIN_NOTE_S * FRAME_RATE_HZ)
    starts, starts_after_rests = [0], set()
    note_pitch = float(np.median(pitch[pitched[:window]]))
    index = window
    while index + window <= len(pitched):
        previous, ahead = pitched[index - 1], pitched[index : index + window]
        gap_db = loudness_db[previous + 1 : ahead[0] + 1]
        is_rest = (
            len(gap_db) > _MIN_REST_S * FRAME_RATE_HZ
            and gap_db.min() < loudness_db[ahead].max() + _REST_DB
        )
        if is_rest or (np.abs(pitch[ahead] - note_pitch) > _NEW_NOTE_SEMITONES).all():
            starts.append(int(previous + 1 + gap_db.argmin()))
            if is_rest:
                starts_after_rests.add(starts[-1])
            note_pitch = float(np.median(pitch[ahead]))
            index += window
        else:
            index += 1
    return starts, starts_after_rests


def _drop_false_starts(
    frames: Frames, is_pitched: np.ndarray, starts: list[int], starts_after_rests: set[int]
) -> list[int]:
    """Return `starts` without those that only mark an octave slip, or hardly any change of pitch.

    A reed may sound an octave high at first, and a voice may creak an octave low. A start that
    follows a rest is always kept.
    """
    kept = starts[:1]
    for start, end in itertools.pairwise([*starts[1:], len(is_pitched)]):
        before = frames.pitch[kept[-1] : start][is_pitched[kept[-1] : start]]
        after = frames.pitch[start:end][is_pitched[start:end]]
        interval = abs(np.median(before) - np.median(after))
        shorter, longer = sorted([len(before), len(after)])
        is_slip = abs(interval - 12) < _NEW_NOTE_SEMITONES and longer > _OCTAVE_SLIP_RATIO * shorter
        if start in starts_after_rests or not (is_slip or interval < _NEW_NOTE_SEMITONES / 2):
            kept.append(start)
    return kept


def _make_note(name: str, path: Path, start: int, frames: Frames, is_pitched: np.ndarray) -> Note:
    """Return the note that `frames` hold, with its onset, sustain and usable frames found."""
    level_db = frames.loudness_db - frames.sustain_level_db
    loud = np.flatnonzero(is_pitched & (level_db >= level_db[is_pitched].max() - SUSTAIN_RANGE_DB))
    lead_in = np.flatnonzero(level_db[: loud[0]] < ONSET_DB)
    onset = int(lead_in[-1]) + 1 if len(lead_in) else 0

    last, window = int(loud[-1]), int(_RELEASE_WINDOW_S * FRAME_RATE_HZ)
    while (
        level_db[last]
        < np.median(level_db[max(last - window, loud[0]) : last + 1]) - _RELEASE_DROP_DB
    ):
        last -= 1
    first = onset + min(int(_MAX_ATTACK_S * FRAME_RATE_HZ), (last - onset) // 3)

    pitches = frames.pitch[is_pitched]
    median_pitch = np.percentile(pitches, 50, method="nearest")
    pitches = pitches[np.abs(pitches - median_pitch) < _OUTLIER_SEMITONES]
    usable = (pitches.min() - 1 < frames.pitch) & (frames.pitch < pitches.max() + 1)
    usable &= level_db > MIN_LEVEL_DB
    usable[last] = True  # Every note has at least one usable frame.
    has_attack = bool(start == 0 or len(lead_in))
    return Note(name, path, start, frames, usable, onset, slice(first, last + 1), has_attack)
