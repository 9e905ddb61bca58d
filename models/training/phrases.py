"""Finding the notes of a phrase, down to 60 ms, from its pitch and loudness alone.

Viterbi decoding fits a staircase to the pitch. A step costs about as much as 25 ms of wrong pitch,
so a run's notes each get one and a vibrato gets none. Glides and very wide vibrato give steps that
are not level, and those are merged into their neighbours. A deep dip within a step repeats a note.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Ints, offline_kernel
from ..analysis.frames import Frames
from ..analysis.timing import FRAME_RATE_HZ

_STATES_PER_SEMITONE = 4
# A frame costs nothing within the first distance of its step, and 1 from the second on.
_FREE_SEMITONES, _WRONG_SEMITONES = 0.25, 0.75
_STEP_COST = 4.5
_MIN_NOTE_FRAMES = round(0.05 * FRAME_RATE_HZ)
MAX_JOIN_FRAMES = round(0.06 * FRAME_RATE_HZ)  # A longer gap between two notes is a rest.
_SAME_NOTE_SEMITONES = 0.6
# A short step is part of a glide or a vibrato unless half its frames lie this near its median.
_LEVEL_SEMITONES, _SHORT_FRAMES = 0.17, round(0.13 * FRAME_RATE_HZ)
# Between near pitches, that distance is a fraction of the interval.
_SWING_SEMITONES, _SWING_FRACTION = 1.7, 0.09
_REPEAT_DIP_DB, _REPEAT_FRAMES = 9.0, round(0.08 * FRAME_RATE_HZ)
_SLIPS_SEMITONES = np.array([12.0, 19.02, 24.0])  # A tracker mistakes a note for these partials.
_SLIP_TOLERANCE_SEMITONES = 1.3  # A creaking or scraping note is not tracked exactly.
# A note may scoop up to its pitch from this near, for a time that is so many times shorter than it.
_SCOOP_SEMITONES, _SCOOP_RATIO = 1.0, 8
_LOUD_RANGE_DB, _CLEAR_REPEAT_DB = 15.0, 18.0
_MIN_WEAK_JOINS, _MAX_SECONDS_PER_JOIN = 4, 1.5
_MIN_PITCHED_LEVEL_DB = -30.0  # A pitch further below the file's peak is probably the room's hum.


class Span(NamedTuple):
    """The frames from the first pitched frame of a note to its last."""

    start: int
    end: int
    pitch: float


def pitched_frames(frames: Frames) -> np.ndarray:
    """Return a mask of the frames that have a pitch and are loud enough to be the instrument."""
    return frames.voiced & (frames.loudness_db > frames.loudness_db.max() + _MIN_PITCHED_LEVEL_DB)


def find_spans(frames: Frames, is_pitched: np.ndarray) -> list[Span]:
    """Return a recording's notes in order. `is_pitched` marks the frames with a reliable pitch."""
    pitch, indices = frames.pitch, np.flatnonzero(is_pitched)
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > MAX_JOIN_FRAMES) + 1)
    spans = []
    for run in (run for run in runs if len(run) >= _MIN_NOTE_FRAMES):
        steps = np.split(run, np.flatnonzero(np.diff(_fit_staircase(pitch[run]))) + 1)
        for note in _merge_steps(steps, pitch):
            for piece in _split_repeats(note, frames.loudness_db):
                spans.append(
                    Span(int(piece[0]), int(piece[-1]) + 1, float(np.median(pitch[piece])))
                )
    return spans


def boundaries(spans: list[Span], loudness_db: Floats) -> list[int]:
    """Return the quietest frame between each two successive notes."""
    gaps = ((first.end, second.start + 1) for first, second in itertools.pairwise(spans))
    return [start + int(loudness_db[start:end].argmin()) for start, end in gaps]


def is_phrase(spans: list[Span], loudness_db: Floats) -> bool:
    """Return whether a recording has joined notes, and is not single notes that were tracked badly.

    That takes one clear change of pitch between long notes, or a few joins of any other kind.
    """
    weak_joins = 0
    for first, second in itertools.pairwise(spans):
        softer_db = min(loudness_db[span.start : span.end].max() for span in (first, second))
        is_loud = softer_db > loudness_db.max() - _LOUD_RANGE_DB
        interval = abs(second.pitch - first.pitch)
        is_slip = (abs(interval - _SLIPS_SEMITONES) < _SLIP_TOLERANCE_SEMITONES).any()
        is_brief = _SCOOP_RATIO * (first.end - first.start) < second.end - second.start
        is_scoop = is_brief and 0 < second.pitch - first.pitch < _SCOOP_SEMITONES
        if second.start - first.end > MAX_JOIN_FRAMES or is_slip or is_scoop or not is_loud:
            continue
        if interval <= 0.8:
            # A vibrato on a resonance dips too, but seldom as deeply as a new stroke.
            lowest_db = loudness_db[first.end - 1 : second.start + 1].min()
            weak_joins += lowest_db < softer_db - _CLEAR_REPEAT_DB
        elif min(span.end - span.start for span in (first, second)) > _SHORT_FRAMES:
            return True
        else:
            weak_joins += 1
    length_s = sum(span.end - span.start for span in spans) / FRAME_RATE_HZ
    return bool(weak_joins >= max(_MIN_WEAK_JOINS, length_s / _MAX_SECONDS_PER_JOIN))


@offline_kernel
def _fit_staircase(pitch: Floats) -> Ints:
    """Return each frame's state on the path of least cost. A state is a quarter of a semitone."""
    levels = np.arange(pitch.min(), pitch.max() + 0.25, 1 / _STATES_PER_SEMITONE)
    costs, stays = np.zeros(len(levels)), np.empty((len(pitch), len(levels)), np.bool_)
    cheapest = np.empty(len(pitch), np.int64)
    for frame in range(len(pitch)):
        cheapest[frame] = costs.argmin()
        step_cost = costs[cheapest[frame]] + _STEP_COST
        for state in range(len(levels)):
            stays[frame, state] = costs[state] <= step_cost
            excess = abs(pitch[frame] - levels[state]) - _FREE_SEMITONES
            miss = min(max(excess / (_WRONG_SEMITONES - _FREE_SEMITONES), 0.0), 1.0)
            costs[state] = min(costs[state], step_cost) + miss
    path, state = np.empty(len(pitch), np.int64), int(costs.argmin())
    for frame in range(len(pitch) - 1, -1, -1):
        path[frame] = state
        if not stays[frame, state]:
            state = cheapest[frame]
    return path


def _merge_steps(steps: Sequence[Ints], pitch: Floats) -> list[Ints]:
    """Return the frames of each note. A step that is no note goes to the nearer neighbour."""
    medians = [float(np.median(pitch[step])) for step in steps]
    is_note = [
        _is_note(pitch[step], medians[max(index - 1, 0) : index] + medians[index + 1 : index + 2])
        for index, step in enumerate(steps)
    ]
    if not any(is_note):
        return [np.concatenate(steps)]
    anchors, notes = (
        np.flatnonzero(is_note).tolist(),
        [np.concatenate(steps[: is_note.index(True) + 1])],
    )
    for before, after in itertools.pairwise(anchors):
        between = np.concatenate([steps[before][:0], *steps[before + 1 : after]])
        nearer_before = abs(pitch[between] - medians[before]) < abs(pitch[between] - medians[after])
        cut = int(nearer_before.sum())
        notes[-1] = np.concatenate([notes[-1], between[:cut]])
        following = np.concatenate([between[cut:], steps[after]])
        if abs(medians[after] - np.median(pitch[notes[-1]])) < _SAME_NOTE_SEMITONES:
            notes[-1] = np.concatenate([notes[-1], following])
        else:
            notes.append(following)
    notes[-1] = np.concatenate([notes[-1], *steps[anchors[-1] + 1 :]])
    return notes


def _is_note(pitch: Floats, neighbours: Sequence[float]) -> bool:
    """Return whether a step is long and level enough to be a note.

    `neighbours` has the median pitches of the steps beside it. A step that returns to a near pitch
    could be half a cycle of vibrato, so it must be more level than others.
    """
    intervals = np.array(neighbours) - np.median(pitch)
    limit = _LEVEL_SEMITONES
    if (
        len(intervals)
        and abs(intervals).max() < _SWING_SEMITONES
        and intervals.prod() * (len(intervals) - 1) >= 0
    ):
        limit = _SWING_FRACTION * abs(intervals).min()
    is_level = np.median(abs(pitch - np.median(pitch))) < limit
    return len(pitch) >= (_MIN_NOTE_FRAMES if is_level else _SHORT_FRAMES)


def _split_repeats(note: Ints, loudness_db: Floats) -> list[Ints]:
    """Split a note's frames at each dip that lies far below the peaks shortly before and after."""
    cuts, window = [], _REPEAT_FRAMES
    for frame in range(note[0] + window, note[-1] - window + 1):
        before, after = loudness_db[frame - window : frame], loudness_db[frame : frame + window]
        is_lowest = after[0] < before.min() and after[0] <= after.min()
        if is_lowest and after[0] < min(before.max(), after.max()) - _REPEAT_DIP_DB:
            cuts.append(frame)
    pieces = np.split(note, np.searchsorted(note, cuts))
    return pieces if min(map(len, pieces)) >= _MIN_NOTE_FRAMES else [note]
