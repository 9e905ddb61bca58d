"""The compiled path of a note through a model's latents.

At any instant, a note's latents are the sum of the centre for its pitch and dynamic, the
performer's position, the walk, and the offsets of the attack or join and of the release. The
kernels keep no state, and may run on any thread.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import WIDTH, Vector, load, store
from ..nn.batched import weighted_rows
from . import articulations, joins, walk
from .joins import JOIN_KINDS, LENGTHS, JoinMix, JoinTables
from .limits import (
    ATTACK_S,
    LATENT_AXES,
    MAX_LATENTS,
    MIDI_PITCHES,
    REGISTERS,
    RELEASE_STAGE_DB,
    STAGES,
)
from .model import WALK_CHANNELS, WALK_FLUTTER, WALK_LEVEL, WALK_PITCH, WALK_TIMBRE, Model
from .networks import MIN_LEVEL_DB

_SOFT_VELOCITY = 30  # This velocity plays the softest recorded dynamic.
_TYPICAL_VELOCITY = 100  # This velocity plays a dynamic of 0 dB.
_MAX_VELOCITY = 127  # This velocity plays the loudest recorded dynamic.
# Those velocities span at least this range of dynamics. A spectral tilt stands in for any part of
# the range that the recordings lack.
_SOFT_DYNAMIC_DB, _LOUD_DYNAMIC_DB = -8.0, 3.0
TILT_PER_DYNAMIC_DB = 0.35  # Decibels per octave, for each missing decibel of dynamic.
_MAX_LEVEL_DRIFT_DB = 9.0
_PLAIN_TILTS = (3.0, 0.0, 1.0)  # These are the `Tilts` of a model that has none.
_MAX_TILT_DB = 7.0  # Brightness and the first axis together tilt no further, in decibels an octave.
_WANDER_ONSET_S = 0.4  # After a join, the pitch starts in tune and wanders fully from this age.

_STAGE_TABLE_SHAPE = (REGISTERS + 1, STAGES + 1)


class TrajectoryTables(Record):
    """A model's tables, as `model` describes them, in fixed sizes and padded with zeros.

    Interpolation always reads the next row and column too, so each table that is interpolated has
    spare ones at its end.
    """

    walk_process: walk.WalkProcess
    centres: Floats = array(np.float32, MIDI_PITCHES + 1, MAX_LATENTS)
    dynamic_slopes: Floats = array(np.float32, MIDI_PITCHES + 1, MAX_LATENTS)
    axes: Floats = array(np.float32, LATENT_AXES, MAX_LATENTS)
    walk_latents: Floats = array(np.float32, WALK_CHANNELS, MAX_LATENTS)
    attack_latents: Floats = array(np.float32, *_STAGE_TABLE_SHAPE, MAX_LATENTS)
    release_latents: Floats = array(np.float32, *_STAGE_TABLE_SHAPE, MAX_LATENTS)
    attack_levels_db: Floats = array(np.float32, *_STAGE_TABLE_SHAPE)
    attack_cents: Floats = array(np.float32, *_STAGE_TABLE_SHAPE)
    release_seconds: Floats = array(np.float32, *_STAGE_TABLE_SHAPE)
    walk_sizes: Floats = array(np.float32, REGISTERS + 1, 6)
    tremolo_db_per_cent: float
    pitch_range: Floats = array(np.float64, 2)
    dynamic_range_db: Floats = array(np.float64, 2)
    latent_count: int
    tilts_db: Floats = array(np.float32, REGISTERS + 1, 4)  # the three columns of `Tilts`
    has_tilts: bool
    joins: JoinTables
    code: float  # that of the articulation's name
    length_s: float


class DecoderInput(Record):
    """The state of a note at the instant for which its envelopes are decoded."""

    position: Floats = array(np.float32, LATENT_AXES)  # the performer's, in standard deviations
    pitch: float  # a MIDI number, which may lie outside the recorded range
    velocity: float  # on the MIDI scale; it selects the dynamic
    age_s: float  # the time since the onset, on the time scale of the model's attack
    fallen_db: float  # how far the level has fallen since the release began; 0 before that
    attack_depth: float  # a factor on the attack's offsets; 1 plays them as recorded
    walk_steps: float  # how far to advance the walk since the note's previous decode
    walk_gains: Floats = array(np.float64, 3)  # factors on the walk's pitch, level and timbre
    brightness: float  # from -1 to 1
    articulation: int  # the index of the model's articulation
    join: JoinMix


class Deviations(Record):
    """What the model asks of a voice besides its envelopes."""

    cents: float  # the pitch offset from the walk and the attack, but not from a join
    flutter_cents: float  # the RMS size of the fast pitch noise that the voice should add
    tremolo_db_per_cent: float  # how far a typical partial's level moves with the vibrato
    level_db: float  # the level offset from the walk; the attack and release are not included
    tilt_db: float  # the spectral tilt per octave, for brightness and unrecorded dynamics
    noise_db: float  # the gain that keeps the noise in proportion to a brightened tone


def pack(model: Model, tables: TrajectoryTables) -> None:
    """Copy a model's tables into a zeroed record. Call this outside the audio thread."""
    walk.pack(model.walk, tables.walk_process)
    tables.tremolo_db_per_cent = model.walk.tremolo_db_per_cent[0]
    for padded, table in (
        (tables.centres, model.centres),
        (tables.dynamic_slopes, model.dynamic_slopes),
        (tables.axes, model.axes),
        (tables.walk_latents, model.walk.latents),
        (tables.walk_sizes, model.walk.sizes),
        (tables.attack_levels_db, model.attack.levels_db),
        (tables.attack_cents, model.attack.cents),
        (tables.attack_latents, model.attack.latents),
        (tables.release_seconds, model.release.seconds),
        (tables.release_latents, model.release.latents),
    ):
        padded[tuple(map(slice, table.shape))] = table
    tables.pitch_range[:] = model.pitch_range
    tables.dynamic_range_db[:] = model.dynamic_range_db
    tables.latent_count = model.networks.latents
    tilts_db = np.column_stack(model.tilts) if model.tilts else _PLAIN_TILTS
    tables.tilts_db[:REGISTERS, :3], tables.has_tilts = tilts_db, model.tilts is not None
    if model.joins:
        joins.pack(model.joins, tables.joins)
    tables.code, tables.length_s = articulations.code(model.articulation), model.length_s


@kernel
def _clamp_pitch(tables: TrajectoryTables, pitch: float) -> float:
    """Return the nearest pitch in the recorded range, outside which a network only guesses."""
    return min(max(pitch, tables.pitch_range[0]), tables.pitch_range[1])


@kernel
def register_of(tables: TrajectoryTables, pitch: float) -> float:
    """Return a pitch's fractional register, from 0 to just under REGISTERS - 1."""
    span = tables.pitch_range[1] - tables.pitch_range[0] + 1e-6
    return (REGISTERS - 1) * (_clamp_pitch(tables, pitch) - tables.pitch_range[0]) / span


@kernel
def attack_stage(age_s: float) -> float:
    """Return the fractional index of a time in ATTACK_TIMES_S, from 0 to STAGES - 1."""
    return (STAGES - 1) * math.sqrt(min(max(age_s, 0.0) / ATTACK_S, 1.0))


@kernel
def interpolate_table(table: Floats, row: float, column: float) -> float:
    """Return a 2-D table's value at a fractional row and column, by bilinear interpolation."""
    top, left = int(row), int(column)
    upper = table[top, left] + (table[top, left + 1] - table[top, left]) * (column - left)
    bottom = top + 1
    lower = table[bottom, left] + (table[bottom, left + 1] - table[bottom, left]) * (column - left)
    return upper + (lower - upper) * (row - top)


@kernel
def _latents_at_row(table: Floats, row: float, first: int) -> Vector:
    """Return WIDTH latents, from `first` on, at a fractional row of (rows, MAX_LATENTS)."""
    below = load(table[int(row)], first)
    return below + (load(table[int(row) + 1], first) - below) * (row - int(row))


@kernel
def _latents_at_stage(table: Floats, register: float, stage: float, first: int) -> Vector:
    """Return WIDTH latents, from `first` on, at a fractional register and stage."""
    below = _latents_at_row(table[int(register)], stage, first)
    above = _latents_at_row(table[int(register) + 1], stage, first)
    return below + (above - below) * (register % 1)


@kernel
def velocity_to_dynamic_db(softest_db: float, loudest_db: float, velocity: float) -> float:
    """Return the dynamic for a velocity, which may lie outside the recorded range."""
    if velocity > _TYPICAL_VELOCITY:
        loudest_db = max(loudest_db, _LOUD_DYNAMIC_DB)
        return loudest_db * (velocity - _TYPICAL_VELOCITY) / (_MAX_VELOCITY - _TYPICAL_VELOCITY)
    softest_db = min(softest_db, _SOFT_DYNAMIC_DB)
    return softest_db * (_TYPICAL_VELOCITY - velocity) / (_TYPICAL_VELOCITY - _SOFT_VELOCITY)


@kernel
def _walk_scale(tables: TrajectoryTables, register: float, column: int, gain: float) -> float:
    """Return one column of `Walk.sizes` at a fractional register, times the performer's gain."""
    return gain * interpolate_table(tables.walk_sizes, register, column)


@kernel
def compute_latents(
    tables: TrajectoryTables,
    note: DecoderInput,
    walk_values: Floats,
    latents: Floats,
    conditions: Floats,
    deviations: Deviations,
) -> None:
    """Write one note's `latents` and `conditions` for the decoder, and its `deviations`.

    `walk_values` is the note's `WalkState.current`, (WALK_CHANNELS,). `latents` is
    (MAX_LATENTS,). `conditions` is (CONDITIONS + 1,), and gets the clamped pitch, the level and
    the dynamic, followed by the unclamped pitch for the noise ripple.
    """
    pitch, register = _clamp_pitch(tables, note.pitch), register_of(tables, note.pitch)
    softest_db, loudest_db = tables.dynamic_range_db[0], tables.dynamic_range_db[1]
    requested_db = velocity_to_dynamic_db(softest_db, loudest_db, note.velocity)
    dynamic_db = min(max(requested_db, softest_db), loudest_db)
    attack, join = attack_stage(note.age_s), note.join
    depth = note.attack_depth * (1 - join.total)
    release = min(note.fallen_db / RELEASE_STAGE_DB, STAGES - 1)
    gains = note.walk_gains

    timbre_scale = _walk_scale(tables, register, WALK_TIMBRE, gains[WALK_TIMBRE])
    for first in range(0, tables.latent_count, WIDTH):
        total = _latents_at_row(tables.centres, pitch, first)
        total = total + _latents_at_row(tables.dynamic_slopes, pitch, first) * dynamic_db
        total = total + weighted_rows(tables.axes, note.position, 0, LATENT_AXES, first)
        drift = weighted_rows(tables.walk_latents, walk_values, WALK_TIMBRE, WALK_CHANNELS, first)
        total = total + drift * timbre_scale
        total = total + _latents_at_stage(tables.attack_latents, register, attack, first) * depth
        total = total + _latents_at_stage(tables.release_latents, register, release, first)
        for row in range(JOIN_KINDS * LENGTHS):
            if join.weights[row]:
                offset = _latents_at_row(tables.joins.latents[row], attack, first)
                total = total + offset * (join.weights[row] * note.attack_depth)
        store(latents, first, total)

    pitch_scale_cents = _walk_scale(tables, register, WALK_PITCH, gains[WALK_PITCH])
    pitch_scale_cents *= 1 - join.total * max(1 - note.age_s / _WANDER_ONSET_S, 0.0)
    deviations.cents = pitch_scale_cents * walk_values[WALK_PITCH]
    deviations.cents += depth * interpolate_table(tables.attack_cents, register, attack)
    deviations.flutter_cents = _walk_scale(tables, register, WALK_FLUTTER, gains[WALK_PITCH])
    deviations.tremolo_db_per_cent = tables.tremolo_db_per_cent
    level_scale_db = _walk_scale(tables, register, WALK_LEVEL, gains[WALK_LEVEL])
    deviations.level_db = min(level_scale_db * walk_values[WALK_LEVEL], _MAX_LEVEL_DRIFT_DB)
    deviations.tilt_db = TILT_PER_DYNAMIC_DB * (requested_db - dynamic_db)
    brightness_db = note.brightness * interpolate_table(tables.tilts_db, register, 0)
    brightness_db += note.position[0] * interpolate_table(tables.tilts_db, register, 1)
    brightness_db = min(max(brightness_db, -_MAX_TILT_DB), _MAX_TILT_DB)
    deviations.tilt_db += brightness_db
    # A model without tilts leaves the noise uncompensated for its dynamic.
    pivoted_db = deviations.tilt_db if tables.has_tilts else brightness_db
    deviations.noise_db = -pivoted_db * interpolate_table(tables.tilts_db, register, 2)

    attack_db = depth * interpolate_table(tables.attack_levels_db, register, attack)
    if join.total:
        attack_db += note.attack_depth * joins.mixed(tables.joins.levels_db, join, round(attack))
    conditions[0] = pitch
    conditions[1] = max(deviations.level_db + attack_db - note.fallen_db, MIN_LEVEL_DB)
    conditions[2] = dynamic_db
    conditions[3] = note.pitch
