"""The learned voice kind: a harmonic bank and filtered noise, which follow decoded envelopes.

`interface.py` gives each function's thread.
"""

import math

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ....base.jit.simd import WIDTH, load, store
from ....base.units import NEPERS_PER_DB, TICK, db_to_gain
from ....models.instrument.decoder import ENVELOPE_PAIR_POINTS
from ....models.instrument.limits import ATTACK_S
from ....voices import harmonic, noise
from ....voices.dsp import rng
from ....voices.envelope_grid import POINTS
from ..modulation import latent_controls, pitch
from ..modulation.latent_controls import LatentControls
from ..modulation.note import Note
from . import learned_job, learned_phrasing, model_set, sanity
from .interface import RenderedTick

NAMES = ("learned",)
Job = learned_job.Job
pack = model_set.pack

_FLUTTER_HZ = 25.0  # the bandwidth of the fast, random part of the pitch
_MAX_TREMOLO_CENTS = 20.0  # A wider vibrato sweeps past a resonance, and its tremolo grows no more.
_STEADY_SEMITONES = 0.05  # A steady note's pitch moves less than this from one job to the next.
_ONSET_S = 0.1  # A note's timbre changes fastest before this age.
_TAIL_DB = 20.0  # What remains of a note once it has fallen by this much is its tail.
# At a steady pitch a wavetable lasts so many ticks: in the onset, later, and in the tail.
_ONSET_TABLE_TICKS, _TABLE_TICKS, _TAIL_TABLE_TICKS = 2, 4, 8
# A tail has one job for so many of a louder note's, or one each time that it falls so much more.
_TAIL_JOB_PERIODS, _TAIL_JOB_DB = 4, 6.0
# After the onset, and after the whole attack, the noise is decoded once in so many jobs.
_NOISE_JOBS, _STEADY_NOISE_JOBS = 2, 4


class State(Record, cache_aligned=True):
    """One voice's oscillators, and its controls as they ramp towards the latest job's results."""

    envelopes: Floats = array(np.float32, ENVELOPE_PAIR_POINTS)  # harmonic, then noise
    target_envelopes: Floats = array(np.float32, ENVELOPE_PAIR_POINTS)
    bank: harmonic.Bank
    latent_controls: LatentControls
    phrasing: learned_phrasing.Phrasing
    first_walks: learned_job.Walks  # as the note's first decoding left them
    is_new: bool  # whether the voice's job has yet to receive `first_walks`
    noise_jobs: int  # from one job that decodes the noise to the next
    jobs_without_noise: int
    skipped_jobs: int
    decoded_fallen_db: float  # how far the note had fallen at its last job
    ramp_ticks: int  # until the targets are reached
    noise_ramp_ticks: int
    noise_remainder: float  # the fraction of the noise's gap that remains, since it last moved
    cents: float
    target_cents: float
    gain: float
    target_gain: float
    last_pitch: float  # the note's, at the end of the last tick
    noise_gain: float  # from the join
    flutter: float  # low-passed noise of unit variance
    flutter_cents: float
    tremolo_db_per_cent: float
    random: rng.Rng


class Scratch(Record, cache_aligned=True):
    """One thread's working memory."""

    bank: harmonic.Scratch
    decoding: learned_job.Scratch
    first_job: Job  # A new note uses this, since its voice's job may be with the decoder thread.


def prepare(scratch: Scratch) -> None:
    """Fill in the bank's tables."""
    harmonic.prepare(scratch.bank)


@kernel
def start(state: State, note: Note, model: int, random: rng.Rng, scratch: Scratch) -> None:
    """Begin a note. Its first envelopes are decoded here and now, so that it never waits."""
    job = scratch.first_job
    state.flutter, state.random.state = 0.0, rng.next_bits(random)
    for index in range(2):
        job.walks.states[index].random.state, job.walks.models[index] = rng.next_bits(random), 0
    latent_controls.start(state.latent_controls, random)
    learned_phrasing.choose(state.phrasing, note, learned_job.decoder_at(model))
    state.is_new, state.skipped_jobs = False, 0
    request(state, note, model, 0.0, 0.0, job)
    learned_job.decode_one(job, scratch.decoding)
    apply_result(state, note, job, 0)
    learned_phrasing.start(state.phrasing, note, job)
    state.first_walks, state.is_new, state.noise_remainder = job.walks, True, 1.0
    state.cents, state.gain = state.target_cents, state.target_gain
    for point in range(ENVELOPE_PAIR_POINTS):
        state.envelopes[point] = state.target_envelopes[point]
    join_cents, state.noise_gain = learned_phrasing.join_offsets(state.phrasing, 0.0)
    f0_hz = pitch.to_hz(note.pitch.sounding + (state.cents + join_cents) / 100)
    state.last_pitch = note.pitch.sounding
    harmonic.start(state.bank, f0_hz, rng.uniform(random))


@kernel
def join(state: State, note: Note, model: int) -> float:
    """Pass the note through the model's join. Return its glide time, or 0 if it has no joins."""
    tables = learned_job.decoder_at(model).articulations[_articulation_index(state, model)]
    return learned_phrasing.slur(state.phrasing, note, tables.trajectory.joins)


@kernel
def render(state: State, note: Note, model: int, scratch: Scratch, out: RenderedTick) -> bool:
    """Render one tick of the tone. If the decoder is late, the last envelopes hold."""
    ticks_left, rate_hz = state.ramp_ticks, note.rate_hz
    if state.noise_ramp_ticks:
        state.noise_remainder *= 1 - 1 / state.noise_ramp_ticks
        state.noise_ramp_ticks -= 1
    if state.ramp_ticks:
        fraction = 1 / state.ramp_ticks
        state.cents += (state.target_cents - state.cents) * fraction
        state.gain += (state.target_gain - state.gain) * fraction
        state.ramp_ticks -= 1
    leak = min(2 * math.pi * _FLUTTER_HZ * TICK / rate_hz, 1.0)
    state.flutter += math.sqrt(leak * (2 - leak)) * rng.normal(state.random) - leak * state.flutter
    join_cents, state.noise_gain = learned_phrasing.join_offsets(
        state.phrasing, note.envelope.age_s
    )
    cents = state.cents + state.flutter_cents * state.flutter + join_cents
    if not sanity.is_sane(cents):  # The bank would read outside its tables.
        out.tone[0] = math.nan
        return True
    f0_hz = pitch.to_hz(note.pitch.sounding + cents / 100)
    ticks = harmonic.ticks_for_next_target(state.bank, f0_hz, _table_ticks(note))
    if ticks:
        _move_envelope(state, 0, ticks / max(ticks_left, ticks))
        # The table is reached after so many ticks, so it is built for the pitch expected then.
        rise = (note.pitch.sounding - state.last_pitch) * (ticks - 1)
        swing_cents = 100 * (note.pitch.sounding + rise - note.pitch.centre)
        swing_cents /= math.sqrt(1 + (swing_cents / _MAX_TREMOLO_CENTS) ** 2)
        state.bank.tremolo = NEPERS_PER_DB * state.tremolo_db_per_cent * swing_cents
        target_hz = f0_hz * (1 + rise * math.log(2) / 12)
        harmonic.set_target(state.bank, state.envelopes, target_hz, ticks, rate_hz, scratch.bank)
    harmonic.render(state.bank, f0_hz, note.gain * state.gain, rate_hz, scratch.bank, out.tone)
    state.last_pitch = note.pitch.sounding
    return True


@kernel
def add_noise(state: State, sums: noise.NoiseSums, left_gain: float, right_gain: float) -> bool:
    """Bring the noise envelope up to date, and add it to the sums. Return False if it is faulty."""
    if state.noise_remainder < 1:
        _move_envelope(state, POINTS, 1 - state.noise_remainder)
        state.noise_remainder = 1.0
    envelope, gain = state.envelopes[POINTS:], state.gain * state.noise_gain
    is_sane = sanity.is_sane(gain) and sanity.are_sane(envelope)
    if is_sane:
        noise.add_voice(sums, envelope, gain * left_gain, gain * right_gain)
    return is_sane


@kernel
def needs_job(state: State, note: Note, model: int) -> bool:
    """Return whether to do the job that is due. A tail changes slowly, and skips most."""
    is_slow_tail = _TAIL_DB < note.envelope.fallen_db < state.decoded_fallen_db + _TAIL_JOB_DB
    state.skipped_jobs = (state.skipped_jobs + 1) % _TAIL_JOB_PERIODS if is_slow_tail else 0
    return not state.skipped_jobs


@kernel
def request(
    state: State, note: Note, model: int, elapsed_s: float, ahead_s: float, job: Job
) -> None:
    """Fill in a job for the envelopes that are due `ahead_s` from now."""
    values, given = note.values, job.decoder_input
    last_pitch, last_model = given.pitch, job.models[0]
    is_first = state.is_new or not elapsed_s
    if state.is_new:
        job.walks, state.is_new = state.first_walks, False
    job.morph, job.noise_morph = values.morph, min(max(values.morph + values.morph_noise, 0), 1)
    job.models[0] = model
    job.models[1] = note.morph_model if job.morph or job.noise_morph else 0
    if job.models[1] and not model_set.model_set_at(job.models[1]).sustained:
        job.models[1] = 0
    latent_controls.write_input(state.latent_controls, note, elapsed_s, ahead_s, given)
    given.articulation, given.join = _articulation_index(state, model), state.phrasing.join
    is_unchanged = abs(given.pitch - last_pitch) < _STEADY_SEMITONES and model == last_model
    state.noise_jobs, state.decoded_fallen_db = _NOISE_JOBS, given.fallen_db
    if is_first or not is_unchanged or given.age_s < _ONSET_S or given.fallen_db > _TAIL_DB:
        state.noise_jobs = 1
    elif given.age_s > ATTACK_S and not given.fallen_db:
        state.noise_jobs = _STEADY_NOISE_JOBS
    job.skips_noise = state.jobs_without_noise + 1 < state.noise_jobs
    state.jobs_without_noise = state.jobs_without_noise + 1 if job.skips_noise else 0


@kernel
def decode(job_addresses: Ints, scratch: Scratch) -> None:
    """Do the jobs at these addresses."""
    learned_job.decode_all(job_addresses, scratch.decoding)


@kernel
def apply_result(state: State, note: Note, job: Job, ticks: int) -> None:
    """Ramp to a finished job's envelopes, pitch and level in so many ticks."""
    deviations = job.deviations[0]
    state.ramp_ticks = ticks
    state.target_cents = 0.0 if note.is_follower_driven else deviations.cents
    state.flutter_cents = deviations.flutter_cents
    state.tremolo_db_per_cent = deviations.tremolo_db_per_cent
    state.target_gain = db_to_gain(deviations.level_db)
    if not job.skips_noise:
        state.noise_ramp_ticks = ticks * state.noise_jobs
    for point in range(0, POINTS if job.skips_noise else ENVELOPE_PAIR_POINTS, WIDTH):
        store(state.target_envelopes, point, load(job.envelopes, point))


@kernel
def _table_ticks(note: Note) -> int:
    """Return how many ticks a wavetable may last, if the pitch is steady."""
    if note.envelope.fallen_db > _TAIL_DB:
        return _TAIL_TABLE_TICKS
    return _TABLE_TICKS if note.envelope.age_s > _ONSET_S else _ONSET_TABLE_TICKS


@kernel
def _articulation_index(state: State, model: int) -> int:
    """Return the index of the note's articulation in a model, or 0 if that model lacks it."""
    code = state.phrasing.articulation
    return max(learned_phrasing.articulation_index(learned_job.decoder_at(model), code), 0)


@kernel
def _move_envelope(state: State, first: int, fraction: float) -> None:
    """Move the envelope that starts at index `first` this fraction of the way to its target."""
    for point in range(first, first + POINTS, WIDTH):
        now = load(state.envelopes, point)
        store(state.envelopes, point, now + (load(state.target_envelopes, point) - now) * fraction)
