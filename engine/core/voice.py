"""One voice, from its first sample to its last."""

import math

from ...voices import chance
from ...voices.harmonic import TICK
from ...voices.jit import Record, kernel
from . import decoding, learned, level, mix, pitch, room
from .controls import amplitude

FULL_LEVEL = 0.14  # RMS at velocity 127, which leaves the limiter idle under a loud chord
_HALVING = math.log(64 / 127)
_SWELL_S = 0.012
_PACE_SPREAD = 0.25  # of attacks, at an irregularity of 1


@kernel
def velocity_gain(velocity: float, values: Record) -> float:
    return amplitude(-values.velocity_db * math.log(velocity / 127) / _HALVING)


@kernel
def _gains(voice: Record, values: Record) -> tuple[float, float]:
    pan = min(max(values.pan + voice.seat * values.ensemble_spread, -1.0), 1.0)
    gain, angle = amplitude(values.gain_db), 0.25 * math.pi * (pan + 1)
    if values.breath < 1:
        gain *= velocity_gain(127 * max(values.breath, 1e-4), values)
    return gain * math.cos(angle), gain * math.sin(angle)


@kernel
def seat(voice: Record, player: int, players: int, random: Record) -> None:
    """Make it one of an ensemble, or a soloist, before it starts. The first player is on time."""
    voice.seat = (2 * player + 1 - players) / max(players - 1, 1)
    voice.pitch.detune = chance.normal(random) if players > 1 else 0.0
    voice.lag = chance.uniform(random) if player else 0.0
    voice.share = players**-0.5


@kernel
def start(state: Record, voice: Record, part_number: int, key: float, origin: float) -> None:
    """Begin a note on the present frame, gliding from the pitch `origin`.

    Its seat, velocity, goal and whether it is led must be set first.
    """
    part = state.parts[part_number]
    values = part.now
    part.voices += 1
    state.sounding += 1
    state.notes += 1
    voice.part, voice.serial, voice.key_down = part_number, state.notes, True
    voice.left_gain, voice.right_gain = _gains(voice, values)
    voice.velocity_gain, voice.send = voice.share * voice.goal_gain, values.reverb
    voice.next_frame = voice.taken_frame = state.frame
    voice.asked_frame = state.frame - state.decode_frames  # an attack changes at once
    pace = math.exp(_PACE_SPREAD * values.irregularity * chance.normal(state.random))
    level.start(voice.level, values, voice.lag * values.ensemble_lag_ms / 1000, pace)
    pitch.start(voice.pitch, key, origin, part, state.random)
    learned.start(voice, part, state.random, state.scratch)


@kernel
def tick(state: Record, voice: Record) -> None:
    """Add the voice's next TICK samples to the mix."""
    part = state.parts[voice.part]
    values = part.now
    level.step(voice.level, values, state.tick_s)
    pitch.step(voice.pitch, part, state.tick_s)
    swell = min(state.tick_s / _SWELL_S, 1.0)
    voice.velocity_gain += (voice.share * voice.goal_gain - voice.velocity_gain) * swell
    sounding, loudness = pitch.sounding(voice.pitch, values), voice.velocity_gain * voice.level.gain
    learned.render(voice.sound, sounding, loudness, state.rate_hz, state.tick)

    gains = _gains(voice, values)
    _mix(state, voice, state.tone, gains, 1.0, 1.0)
    if voice.send or values.reverb:
        _mix(state, voice, state.room.send, gains, voice.send, values.reverb)
        room.wake(state.room, values.reverb_s)
    (voice.left_gain, voice.right_gain), voice.send = gains, values.reverb
    voice.next_frame += TICK
    if voice.level.stage == level.OFF:
        part.voices -= 1
        state.sounding -= 1


@kernel
def _mix(
    state: Record, voice: Record, to: Record, gains: tuple[float, float], was: float, now: float
) -> None:
    first = voice.next_frame - to.origin
    mix.add_tick(to.left, first, state.tick, was * voice.left_gain, now * gains[0])
    mix.add_tick(to.right, first, state.tick, was * voice.right_gain, now * gains[1])


@kernel
def add_noise(state: Record, voice: Record) -> float:
    """Returns the power of its gains."""
    gain = voice.velocity_gain * voice.level.gain * amplitude(state.parts[voice.part].now.noise_db)
    left, right = gain * voice.left_gain, gain * voice.right_gain
    learned.add_noise(voice.sound, state.bus, left, right)
    return left**2 + right**2


@kernel
def ask_for_envelopes(state: Record, number: int) -> None:
    voice, job = state.voices[number], state.jobs.of_voice[number]
    waited = state.frame - voice.asked_frame
    if waited < state.decode_frames:
        return
    if job.pending:
        # The ticks of a long block come in a burst, which no thread could answer.
        if waited >= state.decode_frames + 2 * state.block_frames:
            state.late += 1
            voice.asked_frame = state.frame
        return
    ahead_s = (state.decode_frames + TICK) / state.rate_hz
    learned.ask(voice, job, state.parts[voice.part], waited / state.rate_hz, ahead_s)
    job.serial, voice.asked_frame = voice.serial, state.frame
    decoding.post(state.jobs, number)


@kernel
def take_envelopes(state: Record, number: int) -> None:
    voice, job = state.voices[number], state.jobs.of_voice[number]
    if job.serial == voice.serial:  # or else it was for a note that has gone
        frames = max(state.frame - voice.taken_frame, state.decode_frames)
        learned.take(voice, job, min(frames, 4 * state.decode_frames) // TICK)
        voice.taken_frame = state.frame
