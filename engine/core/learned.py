"""The learned voice kind: a harmonic bank and noise, which follow decoded envelopes.

`ask` and `take` pass its work to the decoder thread.
"""

import math

import numpy as np

from ...models import life
from ...models.decoder import ENVELOPES
from ...models.model import STAGES
from ...voices import chance, grid, harmonic, noise
from ...voices.jit import Floats, Record, kernel, record_dtype
from . import controls, decoding, pitch, steering

_FLUTTER_HZ = 25.0

LEARNED = record_dtype(
    ("envelopes", np.float32, ENVELOPES),
    ("goals", np.float32, ENVELOPES),
    ("bank", harmonic.BANK),
    ("walks", decoding.WALKS),
    ("cents", np.float64),
    ("goal_cents", np.float64),
    ("flutter", np.float64),  # of unit variance
    ("flutter_cents", np.float64),
    ("random", chance.RANDOM),
    ("gain", np.float64),
    ("goal_gain", np.float64),
    ("ticks_to_goals", np.int64),
)


@kernel
def ask(voice: Record, job: Record, part: Record, elapsed_s: float, ahead_s: float) -> None:
    """Fill in a job for the envelopes that are due `ahead_s` from now."""
    values = voice.values
    job.walks, job.source = voice.sound.walks, 0
    job.morph, job.noise_morph = values.morph, min(max(values.morph + values.morph_noise, 0), 1)
    job.decoders[0] = part.loaded[controls.MODEL]
    job.decoders[1] = part.loaded[controls.MORPH] if job.morph or job.noise_morph else 0
    steering.aim(voice, job.moment, part, elapsed_s, ahead_s)


@kernel
def take(voice: Record, job: Record, ticks: int) -> None:
    """Set out for a finished job's envelopes, to arrive after so many ticks."""
    sound = voice.sound
    sound.walks = job.walks
    sound.ticks_to_goals = ticks
    sound.goal_cents = 0.0 if voice.led else job.nuances[0].cents
    sound.flutter_cents = job.nuances[0].flutter_cents
    sound.goal_gain = controls.amplitude(job.nuances[0].level_db)
    for point in range(ENVELOPES):
        sound.goals[point] = job.envelopes[point]


@kernel
def start(voice: Record, part: Record, random: Record, scratch: Record) -> None:
    sound = voice.sound
    sound.flutter, sound.random.state = 0.0, chance.bits(random)
    for side in range(2):
        sound.walks.walkers[side].random.state, sound.walks.decoders[side] = chance.bits(random), 0
    steering.start(voice.steering, random)
    ask(voice, scratch.job, part, 0.0, 0.0)
    decoding.decode_now(scratch.job, scratch.batch)
    take(voice, scratch.job, 0)
    _shape(voice.level, scratch.job)
    sound.cents, sound.gain = sound.goal_cents, sound.goal_gain
    for point in range(ENVELOPES):
        sound.envelopes[point] = sound.goals[point]
    f0_hz = pitch.hertz(voice.pitch.sounding + sound.cents / 100)
    harmonic.start(sound.bank, f0_hz, chance.uniform(random))


@kernel
def _shape(level: Record, job: Record) -> None:
    """Give the amplitude envelope the attack and release of this pitch."""
    for side in range(2 if job.decoders[1] else 1):
        own, share = decoding.decoder_at(job.decoders[side]).life, job.morph if side else 1.0
        register = life.register_of(own, job.moment.pitch)
        for stage in range(STAGES):
            attack_db = life.read(own.attack_levels_db, register, stage)
            level.attack_db[stage] += share * (attack_db - level.attack_db[stage])
            release_s = life.read(own.release_seconds, register, stage)
            level.release_s[stage] += share * (release_s - level.release_s[stage])


@kernel
def render(sound: Record, sounding: float, level: float, rate_hz: float, out: Floats) -> None:
    """One tick of the tone at a pitch. When the decoder is late, the last envelopes hold."""
    if sound.ticks_to_goals:
        share = np.float32(1 / sound.ticks_to_goals)
        for point in range(ENVELOPES):
            sound.envelopes[point] += (sound.goals[point] - sound.envelopes[point]) * share
        sound.cents += (sound.goal_cents - sound.cents) * share
        sound.gain += (sound.goal_gain - sound.gain) * share
        sound.ticks_to_goals -= 1
    news = min(2 * math.pi * _FLUTTER_HZ * harmonic.TICK / rate_hz, 1.0)
    sound.flutter += (
        math.sqrt(news * (2 - news)) * chance.normal(sound.random) - news * sound.flutter
    )
    f0_hz = pitch.hertz(sounding + (sound.cents + sound.flutter_cents * sound.flutter) / 100)
    harmonic.render(sound.bank, sound.envelopes, f0_hz, level * sound.gain, rate_hz, out)


@kernel
def add_noise(sound: Record, bus: Record, left_gain: float, right_gain: float) -> None:
    noise.add(bus, sound.envelopes[grid.POINTS :], sound.gain * left_gain, sound.gain * right_gain)
