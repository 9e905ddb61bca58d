"""Phrasing: which earlier note a new one follows, and how long it is likely to last. Audio thread.

This module only observes the keys. The voice kind turns what it finds into a join, and no note is
delayed or ended by it: a key that stays down goes on sounding, so chords and held basses are safe.
"""

import math

from ....base.jit import Record, Records, array, kernel
from ....models.instrument.joins import REST_S, Transition
from ..events.event_types import TimedEvent
from . import note_stack
from .note_stack import Key

_HISTORY_SIZE = 8
_CHORD_S = 0.04  # Notes that start within this time are a chord, and do not follow one another.
_PHRASE_GAP_S = 1.0  # A note follows none that ended longer ago.
_UNKNOWN_LENGTH_S = 1.0
# The earlier note is the one of least cost. An interval costs 1 for each semitone.
_COST_PER_GAP_S, _HELD_COST, _COST_PER_HELD_S = 60.0, 3.0, 3.0
_DETACHED_S = 0.03  # A note with a longer gap after it is detached.
_PACE_MEMORY = 0.35  # the weight of the notes before the last in the expected length


class _PlayedNote(Record):
    """A recent note. Its times are in seconds since the engine started."""

    key: Key
    unison_group: int
    on_s: float
    off_s: float  # infinity while the key is down
    length_s: float  # how long it was expected to last
    is_open: bool  # whether no note has followed it yet


class History(Record):
    """A part's latest notes, in a ring."""

    notes: Records[_PlayedNote] = array(_PlayedNote, _HISTORY_SIZE)
    count: int


class LookAhead(Record):
    """What the sender knows of the next note."""

    length_s: float  # 0 if nothing is known
    gap_after_s: float  # below 0 if only the length is known
    end_frame: int  # when its key lifts by itself, or 0 if a note-off will lift it


@kernel
def note_on(history: History, key: Key, group: int, now_s: float, transition: Transition) -> int:
    """Record a new note, and write its transition.

    Return the unison group of the note that it follows, or -1 if it follows none.
    """
    index, previous_group = _find_previous(history, key.pitch, now_s), -1
    transition.has_previous = index >= 0
    transition.length_s, transition.is_detached = _UNKNOWN_LENGTH_S, False
    if index >= 0:
        previous = history.notes[index]
        previous.is_open, previous_group = False, previous.unison_group
        transition.gap_s = max(now_s - previous.off_s, -1.0)
        transition.interval = key.pitch - previous.key.pitch
        transition.velocity_change = key.velocity - previous.key.velocity
        # The last note's length counts most. If that note was the first, it alone is known.
        last_s = max(min(previous.off_s, now_s) - previous.on_s, _CHORD_S)
        memory = _PACE_MEMORY if previous.length_s != _UNKNOWN_LENGTH_S else 0.0
        transition.length_s = last_s * (previous.length_s / last_s) ** memory
        transition.is_detached = transition.gap_s > _DETACHED_S
    played = history.notes[history.count % _HISTORY_SIZE]
    played.key, played.unison_group, played.is_open = key, group, True
    played.on_s, played.off_s, played.length_s = now_s, math.inf, transition.length_s
    history.count += 1
    return previous_group


@kernel
def apply_look_ahead(look_ahead: LookAhead, transition: Transition) -> None:
    """Replace the guess at a note's length by the truth, if the sender has told it."""
    transition.is_length_known = look_ahead.length_s > 0
    if transition.is_length_known:
        transition.length_s = look_ahead.length_s
        transition.ends_phrase = look_ahead.gap_after_s > REST_S
        if look_ahead.gap_after_s >= 0:
            transition.is_detached = look_ahead.gap_after_s > _DETACHED_S


@kernel
def note_off(history: History, event: TimedEvent, now_s: float) -> None:
    """Record that the keys which an event is about have been lifted."""
    for index in range(_HISTORY_SIZE):
        played = history.notes[index]
        if played.off_s > now_s and note_stack.matches(event, played.key.pitch, played.key.id):
            played.off_s = now_s


@kernel
def end_phrase(history: History) -> None:
    """Let the next note follow none of those before it."""
    for index in range(_HISTORY_SIZE):
        history.notes[index].is_open = False


@kernel
def _find_previous(history: History, pitch: float, now_s: float) -> int:
    """Return the index of the note that a new one most likely follows in its line, or -1."""
    best, best_cost = -1, math.inf
    for index in range(_HISTORY_SIZE):
        played = history.notes[index]
        gap_s, age_s = now_s - played.off_s, now_s - played.on_s
        if played.is_open and age_s > _CHORD_S and gap_s < _PHRASE_GAP_S:
            held_cost = _HELD_COST + _COST_PER_HELD_S * min(age_s, 2.0)
            cost = abs(pitch - played.key.pitch) + (
                _COST_PER_GAP_S * gap_s if gap_s >= 0 else held_cost
            )
            if cost < best_cost:
                best, best_cost = index, cost
    return best
