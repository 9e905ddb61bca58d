"""The learned voice kind: a harmonic bank and noise, which follow decoded envelopes.

`ask` and `take` pass its work to the decoder thread.
"""

import math

import numpy as np

from ....base import units
from ....base.jit import Floats, Record, array, kernel
from ....base.jit.simd import WIDTH, load, store
from ....models.instrument import latent_trajectory
from ....models.instrument.decoder import ENVELOPE_PAIR_POINTS
from ....models.instrument.model import ATTACK_S, STAGES
from ....voices import envelope_grid, harmonic, noise
from ....voices.dsp import rng
from ..modulation import latent_controls, part_params, pitch
from ..threads import decoder_jobs

_FLUTTER_HZ = 25.0
_STILL_SEMITONES = 0.05


class Learned(Record, cache_aligned=True):
    envelopes: Floats = array(np.float32, ENVELOPE_PAIR_POINTS)
    goals: Floats = array(np.float32, ENVELOPE_PAIR_POINTS)
    bank: harmonic.Bank
    walks: decoder_jobs.Walks  # as they were at its start
    is_new: int  # whether its job has yet to get them
    is_steady: int
    noise_ticks: int  # to its goals
    noise_left: float  # of its way to the goals, since the noise was last moved
    cents: float
    goal_cents: float
    flutter: float  # of unit variance
    flutter_cents: float
    random: rng.Rng
    gain: float
    goal_gain: float
    ticks_to_goals: int


@kernel
def ask(voice: Record, job: Record, part: Record, elapsed_s: float, ahead_s: float) -> None:
    """Fill in a job for the envelopes that are due `ahead_s` from now."""
    values, last_pitch, last_model = voice.values, job.moment.pitch, job.decoders[0]
    is_first = voice.learned.is_new or not elapsed_s
    if voice.learned.is_new:
        job.walks, voice.learned.is_new = voice.learned.walks, False
    job.source = 0
    job.morph, job.noise_morph = values.morph, min(max(values.morph + values.morph_noise, 0), 1)
    job.decoders[0] = part.loaded[part_params.MODEL]
    job.decoders[1] = part.loaded[part_params.MORPH] if job.morph or job.noise_morph else 0
    latent_controls.aim(voice, job.moment, part, elapsed_s, ahead_s)
    # A steady note's noise changes slowly, so every other job leaves it out.
    held = job.moment.age_s > ATTACK_S and not job.moment.fallen_db
    still = abs(job.moment.pitch - last_pitch) < _STILL_SEMITONES and job.decoders[0] == last_model
    voice.learned.is_steady = held and still and not is_first
    job.tone_only = voice.learned.is_steady and not job.tone_only


@kernel
def take(voice: Record, job: Record, ticks: int) -> None:
    """Set out for a finished job's envelopes, to arrive after so many ticks."""
    sound = voice.learned
    sound.ticks_to_goals = ticks
    sound.goal_cents = 0.0 if voice.led else job.nuances[0].cents
    sound.flutter_cents = job.nuances[0].flutter_cents
    sound.goal_gain = part_params.amplitude(job.nuances[0].level_db)
    if not job.tone_only:
        sound.noise_ticks = ticks * (1 + sound.is_steady)
    for point in range(0, envelope_grid.POINTS if job.tone_only else ENVELOPE_PAIR_POINTS, WIDTH):
        store(sound.goals, point, load(job.envelopes, point))


@kernel
def start(voice: Record, part: Record, random: Record, job: Record, scratch: Record) -> None:
    """`job` is a spare one, since the voice's own may still be with the decoder thread."""
    sound = voice.learned
    sound.flutter, sound.random.state = 0.0, rng.next_bits(random)
    for side in range(2):
        job.walks.walkers[side].random.state, job.walks.decoders[side] = rng.next_bits(random), 0
    latent_controls.start(voice.steering, random)
    sound.is_new = False
    ask(voice, job, part, 0.0, 0.0)
    decoder_jobs.decode_now(job, scratch)
    take(voice, job, 0)
    _shape(voice.level, job)
    sound.walks, sound.is_new, sound.noise_left = job.walks, True, 1.0
    sound.cents, sound.gain = sound.goal_cents, sound.goal_gain
    for point in range(ENVELOPE_PAIR_POINTS):
        sound.envelopes[point] = sound.goals[point]
    f0_hz = pitch.hertz(voice.pitch.sounding + sound.cents / 100)
    harmonic.start(sound.bank, f0_hz, rng.uniform(random))


@kernel
def _shape(level: Record, job: Record) -> None:
    """Give the amplitude envelope the attack and release of this pitch."""
    for side in range(2 if job.decoders[1] else 1):
        own, share = (
            decoder_jobs.decoder_at(job.decoders[side]).trajectory,
            job.morph if side else 1.0,
        )
        register = latent_trajectory.register_of(own, job.moment.pitch)
        for stage in range(STAGES):
            attack_db = latent_trajectory.interpolate_table(own.attack_levels_db, register, stage)
            level.attack_db[stage] += share * (attack_db - level.attack_db[stage])
            release_s = latent_trajectory.interpolate_table(own.release_seconds, register, stage)
            level.release_s[stage] += share * (release_s - level.release_s[stage])


@kernel
def _approach(sound: Record, first: int, share: float) -> None:
    for point in range(first, first + envelope_grid.POINTS, WIDTH):
        now = load(sound.envelopes, point)
        store(sound.envelopes, point, now + (load(sound.goals, point) - now) * share)


@kernel
def render(
    sound: Record, sounding: float, level: float, rate_hz: float, scratch: Record, out: Floats
) -> None:
    """One tick of the tone at a pitch. When the decoder is late, the last envelopes hold."""
    ticks_left = sound.ticks_to_goals
    if sound.noise_ticks:
        sound.noise_left *= 1 - 1 / sound.noise_ticks
        sound.noise_ticks -= 1
    if sound.ticks_to_goals:
        share = 1 / sound.ticks_to_goals
        sound.cents += (sound.goal_cents - sound.cents) * share
        sound.gain += (sound.goal_gain - sound.gain) * share
        sound.ticks_to_goals -= 1
    news = min(2 * math.pi * _FLUTTER_HZ * units.TICK / rate_hz, 1.0)
    sound.flutter += math.sqrt(news * (2 - news)) * rng.normal(sound.random) - news * sound.flutter
    f0_hz = pitch.hertz(sounding + (sound.cents + sound.flutter_cents * sound.flutter) / 100)
    ticks = harmonic.ticks_for_next_target(sound.bank, f0_hz)
    if ticks:
        _approach(sound, 0, ticks / max(ticks_left, ticks))
        harmonic.set_target(sound.bank, sound.envelopes, f0_hz, ticks, rate_hz, scratch)
    harmonic.render(sound.bank, f0_hz, level * sound.gain, rate_hz, scratch, out)


@kernel
def add_noise(sound: Record, bus: Record, left_gain: float, right_gain: float) -> None:
    if sound.noise_left < 1:
        _approach(sound, envelope_grid.POINTS, 1 - sound.noise_left)
        sound.noise_left = 1.0
    noise.add_voice(
        bus,
        sound.envelopes[envelope_grid.POINTS :],
        sound.gain * left_gain,
        sound.gain * right_gain,
    )
