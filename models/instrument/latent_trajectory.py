"""Where a note stands among a model's latents, compiled.

Its latents are the sum of the centre for its pitch and dynamic, the performer's position, its
walk, and its attack or release.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import WIDTH, Vector, load, splat, store
from . import walk
from .model import (
    ATTACK_S,
    LATENT_AXES,
    MAX_LATENTS,
    MIDI_PITCHES,
    REGISTERS,
    RELEASE_STAGE_DB,
    STAGES,
    WALK_CHANNELS,
    WALK_FLUTTER,
    WALK_LEVEL,
    WALK_PITCH,
    WALK_TIMBRE,
    Model,
)
from .networks import QUIETEST_DB

USUAL_VELOCITY = 100  # plays the recordings' usual dynamic
_SOFT_VELOCITY = 30  # plays their softest, as 127 does their loudest
# What the recordings lack of this range of dynamics, a tilt of the spectrum makes up.
_SOFTEST_DB, _LOUDEST_DB = -8.0, 3.0
_TILT_DB_AN_OCTAVE = 0.35  # for each decibel

# A spare row at the end of a table lets the last one be read between two.
_STAGED = (REGISTERS + 1, STAGES + 1)


class TrajectoryTables(Record):
    walk_process: walk.WalkProcess
    centres: Floats = array(np.float32, MIDI_PITCHES + 1, MAX_LATENTS)
    slopes: Floats = array(np.float32, MIDI_PITCHES + 1, MAX_LATENTS)
    axes: Floats = array(np.float32, LATENT_AXES, MAX_LATENTS)
    walk_latents: Floats = array(np.float32, WALK_CHANNELS, MAX_LATENTS)
    attack_latents: Floats = array(np.float32, *_STAGED, MAX_LATENTS)
    release_latents: Floats = array(np.float32, *_STAGED, MAX_LATENTS)
    attack_levels_db: Floats = array(np.float32, *_STAGED)
    attack_cents: Floats = array(np.float32, *_STAGED)
    release_seconds: Floats = array(np.float32, *_STAGED)
    walk_sizes: Floats = array(np.float32, REGISTERS + 1, 6)
    pitch_range: Floats = array(np.float64, 2)
    dynamic_range_db: Floats = array(np.float64, 2)
    latents: int


class DecoderInput(Record):
    position: Floats = array(np.float32, LATENT_AXES)  # the performer's
    pitch: float
    velocity: float
    age_s: float
    fallen_db: float  # since the release
    attack_depth: float
    walk_steps: float  # of the walk, since the last moment
    walk_gains: Floats = array(np.float64, 3)  # factors on the walk's pitch, level and timbre


class Deviations(Record):
    cents: float
    flutter_cents: float
    level_db: float
    tilt_db: float


def pack(model: Model, life: Record) -> None:
    walk.pack(model.walk, life["walk_process"])
    tables = {
        "centres": model.centres,
        "slopes": model.slopes,
        "axes": model.axes,
        "walk_latents": model.walk.latents,
        "walk_sizes": model.walk.sizes,
        **{f"attack_{name}": table for name, table in model.attack._asdict().items()},
        **{f"release_{name}": table for name, table in model.release._asdict().items()},
    }
    for name, table in tables.items():
        life[name][tuple(map(slice, table.shape))] = table
    life["pitch_range"][:], life["dynamic_range_db"][:] = model.pitch_range, model.dynamic_range_db
    life["latents"] = model.networks.latents


@kernel
def _within_range(life: Record, pitch: float) -> float:
    """Outside its recordings a network would invent; the nearest real timbre is better."""
    return min(max(pitch, life.pitch_range[0]), life.pitch_range[1])


@kernel
def register_of(life: Record, pitch: float) -> float:
    span = life.pitch_range[1] - life.pitch_range[0] + 1e-6
    return (REGISTERS - 1) * (_within_range(life, pitch) - life.pitch_range[0]) / span


@kernel
def attack_stage(age_s: float) -> float:
    return (STAGES - 1) * math.sqrt(min(max(age_s, 0.0) / ATTACK_S, 1.0))


@kernel
def interpolate_table(table: Floats, row: float, column: float) -> float:
    """A table's value between its rows and columns."""
    r, c = int(row), int(column)
    upper = table[r, c] + (table[r, c + 1] - table[r, c]) * (column - c)
    lower = table[r + 1, c] + (table[r + 1, c + 1] - table[r + 1, c]) * (column - c)
    return upper + (lower - upper) * (row - r)


@kernel
def _between(table: Floats, row: float, first: int) -> Vector:
    below = load(table[int(row)], first)
    return below + (load(table[int(row) + 1], first) - below) * (row - int(row))


@kernel
def _staged(table: Floats, register: float, stage: float, first: int) -> Vector:
    below = _between(table[int(register)], stage, first)
    return below + (_between(table[int(register) + 1], stage, first) - below) * (register % 1)


@kernel
def _dynamic_db(life: Record, velocity: float) -> float:
    if velocity > USUAL_VELOCITY:
        loudest_db = max(life.dynamic_range_db[1], _LOUDEST_DB)
        return loudest_db * (velocity - USUAL_VELOCITY) / (127 - USUAL_VELOCITY)
    softest_db = min(life.dynamic_range_db[0], _SOFTEST_DB)
    return softest_db * (USUAL_VELOCITY - velocity) / (USUAL_VELOCITY - _SOFT_VELOCITY)


@kernel
def compute_latents(
    life: Record,
    moment: Record,
    walked: Floats,
    latents: Floats,
    conditions: Floats,
    nuance: Record,
) -> None:
    """Fill in the last three, for a note whose walk has come to `walked`."""
    pitch, register = _within_range(life, moment.pitch), register_of(life, moment.pitch)
    wanted_db = _dynamic_db(life, moment.velocity)
    dynamic_db = min(max(wanted_db, life.dynamic_range_db[0]), life.dynamic_range_db[1])
    attack, depth = attack_stage(moment.age_s), moment.attack_depth
    release = min(moment.fallen_db / RELEASE_STAGE_DB, STAGES - 1)

    distance = moment.walk_gains[WALK_TIMBRE] * interpolate_table(
        life.walk_sizes, register, WALK_TIMBRE
    )
    for first in range(0, life.latents, WIDTH):
        total = _between(life.centres, pitch, first)
        total, way = total + _between(life.slopes, pitch, first) * dynamic_db, splat(0)
        for axis in range(LATENT_AXES):
            total = total + load(life.axes[axis], first) * moment.position[axis]
        for channel in range(WALK_TIMBRE, WALK_CHANNELS):
            way = way + load(life.walk_latents[channel], first) * walked[channel]
        total = total + way * distance
        total = total + _staged(life.attack_latents, register, attack, first) * depth
        store(latents, first, total + _staged(life.release_latents, register, release, first))

    nuance.cents = (
        moment.walk_gains[WALK_PITCH]
        * interpolate_table(life.walk_sizes, register, WALK_PITCH)
        * walked[WALK_PITCH]
    )
    nuance.cents += depth * interpolate_table(life.attack_cents, register, attack)
    nuance.flutter_cents = moment.walk_gains[WALK_PITCH] * interpolate_table(
        life.walk_sizes, register, WALK_FLUTTER
    )
    size_db = moment.walk_gains[WALK_LEVEL] * interpolate_table(
        life.walk_sizes, register, WALK_LEVEL
    )
    nuance.level_db = min(size_db * walked[WALK_LEVEL], 9.0)
    nuance.tilt_db = _TILT_DB_AN_OCTAVE * (wanted_db - dynamic_db)
    level_db = nuance.level_db + depth * interpolate_table(life.attack_levels_db, register, attack)
    conditions[0], conditions[2], conditions[3] = pitch, dynamic_db, moment.pitch
    conditions[1] = max(level_db - moment.fallen_db, QUIETEST_DB)
