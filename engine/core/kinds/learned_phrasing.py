"""How a learned note begins: its articulation, its join, and its attack and release.

All of it runs on the audio thread, except `join_offsets`.
"""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import db_to_gain, gain_to_db
from ....models.instrument import joins
from ....models.instrument.decoder import Decoder
from ....models.instrument.joins import MAX_GLIDE_SEMITONES, JoinMix, JoinTables
from ....models.instrument.latent_trajectory import attack_stage, interpolate_table, register_of
from ....models.instrument.limits import ATTACK_S, ATTACK_TIMES_S, STAGES
from ..modulation import amp_envelope
from ..modulation.amp_envelope import AmpEnvelope
from ..modulation.note import Note
from . import learned_job

_SHORT_NOTE_S = 0.25  # A detached note that is shorter chooses the short articulation.
_MIN_VIBRATO_NOTE_S = 0.18  # Less than one cycle of vibrato would only put a note out of tune.
_OVERLAP_GLIDE = 0.4  # While the earlier note is held, a note glides by this fraction of the usual.
_SHORT_RELEASE_FACTOR = 3.0  # A short note before a rest falls so many times slower than in a join.
_MIN_LEGATO_GLIDE_S = 0.015
_SETTLED_GLIDE = 0.1  # A glide counts as over once this fraction of its interval remains.


class Phrasing(Record):
    """What one note chose when it began."""

    articulation: float  # the articulation's code
    join: JoinMix
    cents: Floats = array(np.float32, STAGES + 1)  # the join's pitch offset at each attack stage
    noise_db: Floats = array(np.float32, STAGES + 1)  # and its gain on the noise


@kernel
def articulation_index(decoder: Decoder, code: float) -> int:
    """Return the index of the articulation with a code, or -1 if the model has no such one."""
    for index in range(decoder.articulation_count):
        if decoder.articulations[index].trajectory.code == code:
            return index
    return -1


@kernel
def choose(phrasing: Phrasing, note: Note, decoder: Decoder) -> None:
    """Choose a new note's articulation and join.

    A short articulation that was asked for ends by itself. One that a note chose for itself does
    not, since that choice may rest on a guess, and a key that is held must go on sounding.
    """
    transition, index = note.transition, articulation_index(decoder, note.articulation)
    is_new = note.envelope.age_s <= 0
    if index >= 0 and is_new:
        note.envelope.length_s = decoder.articulations[index].trajectory.length_s
    if index < 0:
        is_short = transition.is_detached and transition.length_s < _SHORT_NOTE_S
        index = decoder.short_articulation if is_short and transition.is_on and is_new else 0
        if not index and is_new:
            note.envelope.length_s = decoder.articulations[0].trajectory.length_s
    tables = decoder.articulations[index].trajectory
    phrasing.articulation, transition.is_on = tables.code, transition.is_on and is_new
    joins.choose(tables.joins, transition, note.velocity, phrasing.join)


@kernel
def start(phrasing: Phrasing, note: Note, job: learned_job.Job) -> None:
    """Set a new note's attack and release, and the fall of the note before it.

    `job` is the note's first, which names the models and the articulation.
    """
    envelope, transition, mix = note.envelope, note.transition, phrasing.join
    _set_attack_and_release(envelope, job)
    tables = learned_job.tables_of(job, 0).joins
    _set_taper(note, tables)
    if not mix.total:
        return
    interval = min(max(transition.interval, -MAX_GLIDE_SEMITONES), MAX_GLIDE_SEMITONES)
    if not transition.has_previous or note.pitch.glide_s or transition.gap_s > 0.03:
        interval = 0.0
    elif transition.gap_s < 0:
        interval *= _OVERLAP_GLIDE
    for stage in range(STAGES):
        level_db = joins.mixed(tables.levels_db, mix, stage)
        envelope.attack_db[stage] = (1 - mix.total) * envelope.attack_db[stage] + level_db
        cents = note.values.attack_depth * joins.mixed(tables.cents, mix, stage)
        phrasing.cents[stage] = cents - 100 * interval * joins.mixed(tables.glides, mix, stage)
        phrasing.noise_db[stage] = _noise_depth(note) * joins.mixed(tables.noise_db, mix, stage)
    speed = joins.speed(tables, transition, mix)
    envelope.attack_speed *= speed
    if transition.gap_s < joins.REST_S:
        note.previous_fall_s = joins.fall_s(tables, mix) / speed
        note.previous_ring_s = tables.ring_s
    if transition.length_s < _MIN_VIBRATO_NOTE_S:
        note.pitch.min_vibrato_delay_s = transition.length_s
    if transition.length_s < _SHORT_NOTE_S:
        fall_s = _SHORT_RELEASE_FACTOR * tables.fall_s[joins.STROKE * joins.LENGTHS + joins.SHORT]
        amp_envelope.shorten_release(envelope, fall_s, tables.ring_s, _SHORT_NOTE_S)


@kernel
def slur(phrasing: Phrasing, note: Note, tables: JoinTables) -> float:
    """Pass a held note through a join, as legato does. Return its glide time, or 0 with no join.

    One voice then plays the sum of what the earlier note and the new one would have played.
    """
    if not (tables.exist and note.transition.is_on):
        return 0.0
    envelope, mix, glide_s = note.envelope, phrasing.join, _MIN_LEGATO_GLIDE_S
    joins.choose(tables, note.transition, note.velocity, mix)
    level_db, fall_s = gain_to_db(envelope.attack_gain), joins.fall_s(tables, mix)
    for stage in range(STAGES):
        earlier = db_to_gain(level_db - 60 * ATTACK_TIMES_S[stage] / fall_s)
        later = db_to_gain(joins.mixed(tables.levels_db, mix, stage))
        envelope.attack_db[stage] = gain_to_db(min(math.hypot(earlier, later), max(later, 1.0)))
        # The noise's gain is meant for the new note alone, which is quieter than the sum.
        excess_db = joins.mixed(tables.levels_db, mix, stage) - envelope.attack_db[stage]
        noise_db = max(joins.mixed(tables.noise_db, mix, stage) + excess_db, 0.0)
        phrasing.cents[stage], phrasing.noise_db[stage] = 0, _noise_depth(note) * noise_db
        if joins.mixed(tables.glides, mix, stage) > _SETTLED_GLIDE:
            glide_s = max(glide_s, 1.5 * ATTACK_TIMES_S[stage])
    amp_envelope.restart_attack_curve(envelope, note.values)
    _set_taper(note, tables)
    return glide_s


@kernel
def join_offsets(phrasing: Phrasing, age_s: float) -> tuple[float, float]:
    """Return the join's pitch offset in cents, and its gain on the noise. Any render thread."""
    if not phrasing.join.total or age_s >= ATTACK_S:
        return 0.0, 1.0
    position = attack_stage(age_s)
    stage, cents, noise_db = int(position), phrasing.cents, phrasing.noise_db
    return (
        cents[stage] + (cents[stage + 1] - cents[stage]) * (position - stage),
        db_to_gain(noise_db[stage] + (noise_db[stage + 1] - noise_db[stage]) * (position - stage)),
    )


@kernel
def _noise_depth(note: Note) -> float:
    """Return the factor on a join's rise of noise, in decibels.

    The noise rises as far as the tone dips, so it must not where `attack_ms` replaces that dip.
    """
    return 0.0 if note.values.attack_ms else note.values.attack_depth


@kernel
def _set_taper(note: Note, tables: JoinTables) -> None:
    """Give a note the model's taper if its length is known, and no pedal will hold it on."""
    transition = note.transition
    depth_db = tables.taper_db[1 if transition.ends_phrase else 0]
    is_tapered = transition.is_on and transition.is_length_known and note.values.pedal < 0.5
    amp_envelope.set_taper(note.envelope, depth_db * is_tapered, max(transition.length_s, 0.01))


@kernel
def _set_attack_and_release(envelope: AmpEnvelope, job: learned_job.Job) -> None:
    """Give the amplitude envelope the models' attack and release at the job's pitch."""
    for index in range(2 if job.models[1] else 1):
        tables = learned_job.tables_of(job, index)
        weight, register = job.morph if index else 1.0, register_of(tables, job.decoder_input.pitch)
        for stage in range(STAGES):
            attack_db = interpolate_table(tables.attack_levels_db, register, stage)
            envelope.attack_db[stage] += weight * (attack_db - envelope.attack_db[stage])
            release_s = interpolate_table(tables.release_seconds, register, stage)
            envelope.release_s[stage] += weight * (release_s - envelope.release_s[stage])
