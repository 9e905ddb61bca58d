"""Cut a recording into notes, and each note into attack, held part and release."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ..analysis.frames import SUSTAIN_RANGE_DB, Frames
from ..analysis.timing import FRAME_RATE_HZ
from ..instrument.model import ONSET_DB
from ..instrument.networks import QUIETEST_DB

_SHORTEST_NOTE_S = 0.25  # a shorter one stays with its neighbour
_NOTE_STEP_SEMITONES = 0.8
_ON_PITCH_SEMITONES = 1.5
_SLIP_RATIO = 4  # of a note's length to that of a stretch in the wrong octave
_REST_S, _REST_DB = 0.1, -20.0  # between two notes of one pitch
_SETTLED_S = 0.25  # after the onset
_ENDING_DB, _ENDING_S = 3.0, 0.4  # a release starts this far under the level of this long before


class Note(NamedTuple):
    name: str
    path: Path
    start: int  # its first frame in that file
    frames: Frames
    usable: np.ndarray  # the frames that are loud enough, and near enough in pitch, to train on
    onset: int
    sustain: slice
    attacked: bool  # or else it grew out of the note before
    dynamic_db: float = 0.0

    @property
    def level_db(self) -> Floats:
        return self.frames.loudness_db - self.frames.sustain_level_db

    @property
    def pitch(self) -> float:
        return float(np.percentile(self.frames.pitch[self.sustain], 50, method="nearest"))

    @property
    def on_pitch(self) -> np.ndarray:
        """False where a frame is of another note, or in another octave."""
        return np.abs(self.frames.pitch - self.pitch) < _ON_PITCH_SEMITONES

    @property
    def held_rows(self) -> np.ndarray:
        """The numbers of the held frames that are on pitch."""
        return np.arange(len(self.usable))[self.sustain][self.on_pitch[self.sustain]]


def cut(path: Path, frames: Frames, pitched: np.ndarray) -> list[Note]:
    starts = _without_slips(frames, pitched, *_starts(frames, pitched))
    notes = []
    for first, end in itertools.pairwise([*starts, len(pitched)]):
        name = path.name + f" from {first / FRAME_RATE_HZ:.1f} s" * (len(starts) > 1)
        own = frames.select(slice(first, end))
        notes.append(Note(name, path, first, own, *_parts(own, pitched[first:end], first == 0)))
    return notes


def _starts(frames: Frames, pitched: np.ndarray) -> tuple[list[int], set[int]]:
    """A note starts after a rest, or where the pitch settles anew. Vibrato does not count.

    With those of the starts that follow a rest.
    """
    places, pitch, loudness_db = np.flatnonzero(pitched), frames.pitch, frames.loudness_db
    span = int(_SHORTEST_NOTE_S * FRAME_RATE_HZ)
    starts, current = [0], float(np.median(pitch[places[:span]]))
    index, after_rests = span, set()
    while index + span <= len(places):
        before, ahead = places[index - 1], places[index : index + span]
        gap_db = loudness_db[before + 1 : ahead[0] + 1]
        rested = len(gap_db) > _REST_S * FRAME_RATE_HZ
        rested = rested and gap_db.min() < loudness_db[ahead].max() + _REST_DB
        if rested or (np.abs(pitch[ahead] - current) > _NOTE_STEP_SEMITONES).all():
            starts.append(int(before + 1 + gap_db.argmin()))
            after_rests.update(starts[-1:] * int(rested))
            current = float(np.median(pitch[ahead]))
            index += span
        else:
            index += 1
    return starts, after_rests


def _without_slips(
    frames: Frames, pitched: np.ndarray, starts: list[int], after_rests: set[int]
) -> list[int]:
    """A reed may speak an octave up at first, and a voice may creak an octave down."""
    kept = starts[:1]
    for start, end in itertools.pairwise([*starts[1:], len(pitched)]):
        sides = [frames.pitch[a:b][pitched[a:b]] for a, b in ((kept[-1], start), (start, end))]
        step = abs(np.median(sides[0]) - np.median(sides[1]))
        shorter, longer = sorted(map(len, sides))
        slip = abs(step - 12) < _NOTE_STEP_SEMITONES and longer > _SLIP_RATIO * shorter
        if start in after_rests or not (slip or step < _NOTE_STEP_SEMITONES / 2):
            kept.append(start)
    return kept


def _parts(
    frames: Frames, pitched: np.ndarray, opens_file: bool
) -> tuple[np.ndarray, int, slice, bool]:
    """The fields of `Note` from `usable` to `attacked`."""
    level_db, played = frames.loudness_db - frames.sustain_level_db, frames.pitch[pitched]
    played = played[np.abs(played - np.percentile(played, 50, method="nearest")) < 9]
    usable = (played.min() - 1 < frames.pitch) & (frames.pitch < played.max() + 1)
    loud = np.flatnonzero(pitched & (level_db >= level_db[pitched].max() - SUSTAIN_RANGE_DB))
    quiet = np.flatnonzero(level_db[: loud[0]] < ONSET_DB)
    onset = int(quiet[-1]) + 1 if len(quiet) else 0
    end, reach = int(loud[-1]), int(_ENDING_S * FRAME_RATE_HZ)
    while level_db[end] < np.median(level_db[max(end - reach, loud[0]) : end + 1]) - _ENDING_DB:
        end -= 1
    first = onset + min(int(_SETTLED_S * FRAME_RATE_HZ), (end - onset) // 3)
    attacked = bool(opens_file or len(quiet))
    usable &= level_db > QUIETEST_DB
    usable[end] = True
    return usable, onset, slice(first, end + 1), attacked
