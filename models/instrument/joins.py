"""How a note follows the one before it in a line: the tables, and the choice among them.

A join is the passage from one note to the next. The earlier note falls quickly, and the new note
has a short attack of its own in place of the attack of an isolated note. The tables have a row for
each of three kinds of join, and within it one for short notes and one for long. Playing
interpolates between both.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Record, array, kernel, python_or_kernel
from ...base.units import gain_to_db
from .limits import ATTACK_TIMES_S, MAX_LATENTS, ONSET_DB, STAGES

# A slur changes pitch within one bow or breath. A stroke is a new bow or tongue on another pitch,
# and a repeat is one on the same pitch.
SLUR, STROKE, REPEAT, JOIN_KINDS = range(4)
SHORT, LONG, LENGTHS = range(3)
SHORT_S, LONG_S = 0.1, 0.6  # the lengths of note for which the two rows stand
REPEAT_SEMITONES = 0.5  # A smaller interval repeats the note.
MAX_GLIDE_SEMITONES = 5.0  # A glide over a wider leap covers only its last so many semitones.
# Notes touch if their gap is within the first time. From the second on, the join is a stroke.
_TOUCHING_S, _DETACHED_S = 0.004, 0.03
_MAX_LIVE_LEAD_S = 0.025  # Played live, a new pitch prevails within this time of its key.
RING_DB = 9.0  # A string rings on from this far below its note's level.
_FADE_IN_S = 0.01  # Every new note fades in over at least this time, so that it does not click.
REST_S = 0.25  # After this gap, a long note begins as an isolated one.
_LEAP_SEMITONES = 4.0  # Touching notes lean towards a stroke from this interval on.
_ACCENT_VELOCITY = 30.0  # They also do so if the new note's velocity is higher by this much.
_FIRM_VELOCITY = 100.0  # Above this velocity, even an isolated note leans towards a stroke.


class Joins(NamedTuple):
    """An instrument's joins. The curves are those of the new note, at each of ATTACK_TIMES_S."""

    levels_db: Floats  # (JOIN_KINDS, LENGTHS, STAGES): the level, relative to the sustain
    cents: Floats  # (JOIN_KINDS, LENGTHS, STAGES): the pitch offset that any interval has
    glides: Floats  # (JOIN_KINDS, LENGTHS, STAGES): the fraction of the interval that remains
    noise_db: Floats  # (JOIN_KINDS, LENGTHS, STAGES): a gain on the noise, for the bow or tongue
    latents: Floats  # (JOIN_KINDS, LENGTHS, STAGES, latents): the offset of timbre and noise
    fall_s: Floats  # (JOIN_KINDS, LENGTHS): the earlier note falls at a rate of 60 dB in this time
    ring_s: (
        Floats  # (1,): Once it has fallen by RING_DB, it falls no faster than 60 dB in this time.
    )
    # (2,): how far a note of known length falls towards its end, in a line and before a rest
    taper_db: Floats
    stroke_mix: Floats  # (LENGTHS,): where touching notes lie, from 0 for a slur to 1 for a stroke
    lead_s: Floats  # (LENGTHS,): from the start of a join until the new pitch prevails


class JoinTables(Record):
    """`Joins` for compiled code. Row `kind * LENGTHS + length` of each curve has a spare stage."""

    levels_db: Floats = array(np.float32, JOIN_KINDS * LENGTHS, STAGES + 1)
    cents: Floats = array(np.float32, JOIN_KINDS * LENGTHS, STAGES + 1)
    glides: Floats = array(np.float32, JOIN_KINDS * LENGTHS, STAGES + 1)
    noise_db: Floats = array(np.float32, JOIN_KINDS * LENGTHS, STAGES + 1)
    latents: Floats = array(np.float32, JOIN_KINDS * LENGTHS, STAGES + 1, MAX_LATENTS)
    fall_s: Floats = array(np.float32, JOIN_KINDS * LENGTHS)
    stroke_mix: Floats = array(np.float32, LENGTHS)
    ring_s: float
    taper_db: Floats = array(np.float32, 2)
    lead_s: Floats = array(np.float32, LENGTHS)
    exist: bool  # false for a model that has no joins


class Transition(Record):
    """What the performer knows of a note's place in its line, at the moment that it starts."""

    is_on: bool  # If this is false, the note is played as an isolated one.
    has_previous: bool  # whether it follows another note; the next three fields need this
    gap_s: float  # since the earlier note's release; below 0 if that note is still held
    interval: float  # in semitones, from the earlier note to this one
    velocity_change: float
    length_s: float  # how long the note is expected to last
    is_length_known: bool  # whether that comes from a file, and is no guess
    is_detached: bool  # whether a gap is expected after it
    ends_phrase: bool  # whether that gap is known to be a rest


class JoinMix(Record):
    """The weight of each row of the tables in one note. The isolated attack has the remainder."""

    weights: Floats = array(np.float32, JOIN_KINDS * LENGTHS)
    total: float


def with_fade_in(levels_db: Floats) -> Floats:
    """Return level curves (..., STAGES) that rise no faster than a fade of _FADE_IN_S."""
    fade_db = gain_to_db(np.maximum(ATTACK_TIMES_S / _FADE_IN_S, 10 ** (ONSET_DB / 20)))
    return np.minimum(levels_db, fade_db)


def pack(joins: Joins, tables: JoinTables) -> None:
    """Copy a model's joins into a zeroed record."""
    for name in ("levels_db", "cents", "glides", "noise_db", "latents"):
        curves = np.concatenate(getattr(joins, name))
        getattr(tables, name)[tuple(map(slice, curves.shape))] = curves
    tables.fall_s[:], tables.stroke_mix[:] = joins.fall_s.ravel(), joins.stroke_mix
    tables.lead_s[:] = joins.lead_s
    tables.ring_s, tables.taper_db[:], tables.exist = joins.ring_s[0], joins.taper_db, True


@python_or_kernel
def _unit(value: float) -> float:
    """Return a value held between 0 and 1."""
    return min(max(value, 0.0), 1.0)


@python_or_kernel
def length_position(length_s: float) -> float:
    """Return where a note's length lies, from 0 for SHORT_S to 1 for LONG_S. Any thread."""
    return _unit(math.log(max(length_s, SHORT_S) / SHORT_S) / math.log(LONG_S / SHORT_S))


@kernel
def choose(tables: JoinTables, note: Transition, velocity: float, mix: JoinMix) -> None:
    """Write the mix of joins for a note, from its overlap or gap, interval, velocity and length."""
    length, stroke, repeat = length_position(note.length_s), 1.0, 0.0
    total = max(_unit(2 - 2 * length), _unit((velocity - _FIRM_VELOCITY) / 40))
    if note.has_previous:
        total = max(total, _unit((REST_S - note.gap_s) / (REST_S - _DETACHED_S)))
        if abs(note.interval) < REPEAT_SEMITONES:
            stroke, repeat = 0.0, 1.0
        elif note.gap_s < -_TOUCHING_S:
            stroke = 0.0
        else:
            usual = tables.stroke_mix[SHORT] * (1 - length) + tables.stroke_mix[LONG] * length
            leap = _unit((abs(note.interval) - _LEAP_SEMITONES) / 16)
            accent = _unit(note.velocity_change / _ACCENT_VELOCITY - 0.5)
            gap = _unit((note.gap_s - _TOUCHING_S) / (_DETACHED_S - _TOUCHING_S))
            stroke = 1 - (1 - usual) * (1 - leap) * (1 - accent) * (1 - gap)
    mix.total = total if tables.exist and note.is_on else 0.0
    for kind, weight in ((SLUR, 1 - stroke - repeat), (STROKE, stroke), (REPEAT, repeat)):
        mix.weights[kind * LENGTHS + SHORT] = mix.total * weight * (1 - length)
        mix.weights[kind * LENGTHS + LONG] = mix.total * weight * length


@kernel
def speed(tables: JoinTables, note: Transition, mix: JoinMix) -> float:
    """Return how much faster than its tables a join plays.

    A file's join starts early, and may take its time. A live one is hurried, or it would feel late.
    """
    length = length_position(note.length_s)
    lead_s = tables.lead_s[SHORT] * (1 - length) + tables.lead_s[LONG] * length
    return 1.0 if note.is_length_known else 1 + mix.total * max(lead_s / _MAX_LIVE_LEAD_S - 1, 0.0)


@kernel
def mixed(curves: Floats, mix: JoinMix, stage: int) -> float:
    """Return the weighted sum of a table's rows at one stage. Any thread."""
    total = 0.0
    for row in range(JOIN_KINDS * LENGTHS):
        total += mix.weights[row] * curves[row, stage]
    return total


@kernel
def fall_s(tables: JoinTables, mix: JoinMix) -> float:
    """Return the time in which the earlier note falls 60 dB, or 0 with no join. Any thread."""
    total = 0.0
    for row in range(JOIN_KINDS * LENGTHS):
        total += mix.weights[row] * tables.fall_s[row]
    return total / mix.total if mix.total else 0.0
