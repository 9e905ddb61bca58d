"""One voice, from its first sample to its last."""

import math

from ....base.jit import Record, address_of, kernel
from ....base.units import TICK
from ....voices.dsp import rng
from ..kinds import learned, registry
from ..mixer import bus, delay, reverb_send
from ..modulation import amp_envelope, matrix, note_expression, part_params, pitch, sources
from ..modulation.note_expression import force
from ..modulation.part_params import amplitude
from ..threads import decoder_jobs, voice_tasks

FULL_LEVEL = 0.14  # RMS at velocity 127, which leaves the limiter idle under a loud chord
_HALVING = math.log(64 / 127)
_SWELL_S, _REROUTING_S = 0.012, 0.08
_PACE_SPREAD = 0.25  # of attacks, at an irregularity of 1


@kernel
def _velocity_gain(velocity: float, values: Record) -> float:
    return amplitude(-values.velocity_db * math.log(velocity / 127) / _HALVING)


@kernel
def set_velocity(voice: Record, velocity: float) -> None:
    voice.velocity, voice.goal_gain = velocity, FULL_LEVEL * _velocity_gain(velocity, voice.values)


@kernel
def _gains(voice: Record) -> tuple[float, float]:
    values = voice.values
    pan = values.pan + values.balance + voice.seat * values.ensemble_spread
    gain = amplitude(
        values.gain_db + values.pressure_db * note_expression.pressure(voice.touch, values)
    )
    gain *= (values.volume * values.expression) ** 2
    if force(values) < 1:
        gain *= _velocity_gain(127 * max(force(values), 1e-4), values)
    left, right = bus.panned(pan)
    return gain * left, gain * right


@kernel
def seat(voice: Record, player: int, players: int, random: Record) -> None:
    """Make it one of an ensemble, or a soloist, before it starts. The first player is on time."""
    voice.seat = (2 * player + 1 - players) / max(players - 1, 1)
    voice.pitch.detune = rng.normal(random) if players > 1 else 0.0
    voice.lag = rng.uniform(random) if player else 0.0
    voice.share = players**-0.5


@kernel
def start(state: Record, voice: Record, part_number: int, origin: float, glide_s: float) -> None:
    """Begin a note on the present frame, gliding from the key `origin`.

    Its id, key, seat, velocity and whether it is led must be set first, and a led one's goal.
    """
    part, values = state.parts[part_number], voice.values
    if not part.voices:
        matrix.step_part(part, sources.beat_at(state.tempo, state.frame), 0.0)
    part.voices += 1
    state.sounding += 1
    state.notes += 1
    voice.part, voice.serial, voice.key_down, voice.caught = part_number, state.notes, True, False
    voice.output = (round(part.values.output) - 1) % state.pairs
    voice.level.stage = amp_envelope.ATTACK
    note_expression.recall(voice.touch, part.touches, voice.id)
    note_expression.step(voice.touch, math.inf)
    matrix.start_note(voice, part)
    if not voice.led:
        set_velocity(voice, voice.velocity)
    voice.left_gain, voice.right_gain = _gains(voice)
    voice.velocity_gain, voice.send = voice.share * voice.goal_gain, values.reverb
    voice.echo_gain, voice.effect_share = 0.0, part.loaded[part_params.EFFECT] != 0
    voice.next_frame = voice.taken_frame = state.frame
    voice.asked_frame = state.frame - state.decode_frames  # an attack changes at once
    pace = math.exp(_PACE_SPREAD * values.irregularity * rng.normal(state.random))
    amp_envelope.start(voice.level, values, voice.lag * values.ensemble_lag_ms / 1000, pace)
    pitch.start(voice, part, origin, glide_s or values.glide_ms / 1000, state.random)
    voice_tasks.call(state, voice_tasks.START, address_of(voice), 0)


@kernel
def tick(state: Record, voice: Record) -> None:
    """Add the voice's next TICK samples to the mix."""
    follow_patch(state, voice)
    voice_tasks.call(state, voice_tasks.MAKE, address_of(voice), 0)
    deliver(state, voice)


@kernel
def follow_patch(state: Record, voice: Record) -> None:
    if registry.is_outdated(voice.kind, state.parts[voice.part]):
        voice_tasks.call(state, voice_tasks.RESTART, address_of(voice), 0)


@kernel
def make(state: Record, voice: Record, tools: Record) -> None:
    """Any thread, since it changes nothing but the voice and the tools."""
    part = state.parts[voice.part]
    note_expression.step(voice.touch, state.tick_s)
    matrix.tick_note(voice, part, state.tick_s)
    amp_envelope.step(voice.level, voice.values, state.tick_s)
    pitch.step(voice, part, state.tick_s)
    swell = min(state.tick_s / _SWELL_S, 1.0)
    voice.velocity_gain += (voice.share * voice.goal_gain - voice.velocity_gain) * swell
    registry.render(state, voice, voice.velocity_gain * voice.level.gain, tools)


@kernel
def deliver(state: Record, voice: Record) -> None:
    """Mix the tick that was made."""
    part, values, out = state.parts[voice.part], voice.values, state.outputs[voice.output]
    if voice.delays:
        delay.send(state, voice)
    gains, was = _gains(voice), voice.effect_share
    change = state.tick_s / _REROUTING_S * (1 if part.loaded[part_params.EFFECT] else -1)
    voice.effect_share = now = min(max(was + change, 0.0), 1.0)
    if was or now:
        _mix(state, voice, state.effects[voice.part].input, gains, was, now)
        state.effects[voice.part].has_input = True
    _mix(state, voice, out.tone, gains, 1 - was, 1 - now)
    if voice.send or values.reverb:
        _mix(state, voice, out.room.send, gains, voice.send * (1 - was), values.reverb * (1 - now))
        reverb_send.wake(out.room, values.reverb_s)
    (voice.left_gain, voice.right_gain), voice.send = gains, values.reverb
    voice.next_frame += TICK
    if voice.level.stage == amp_envelope.OFF:
        part.voices -= 1
        state.sounding -= 1


@kernel
def _mix(
    state: Record, voice: Record, to: Record, gains: tuple[float, float], was: float, now: float
) -> None:
    first = voice.next_frame - to.origin
    bus.add_tick(to.left, first, voice.tick, was * voice.left_gain, now * gains[0])
    bus.add_tick(to.right, first, voice.tick, was * voice.right_gain, now * gains[1])


@kernel
def add_noise(voice: Record, out: Record, effect: Record) -> None:
    gain = voice.velocity_gain * voice.level.gain * registry.share(voice.kind, registry.LEARNED)
    if not gain:
        return
    gain *= amplitude(voice.values.noise_db)
    left, right = gain * voice.left_gain, gain * voice.right_gain
    share = voice.effect_share
    if share:
        learned.add_noise(voice.learned, effect.bus, share * left, share * right)
        left, right, effect.hisses = (1 - share) * left, (1 - share) * right, True
    learned.add_noise(voice.learned, out.bus, left, right)
    out.noise_power += left**2 + right**2
    out.noise_sent += (left**2 + right**2) * voice.send**2


@kernel
def ask_for_envelopes(state: Record, number: int) -> None:
    voice, job = state.voices[number], state.jobs.of_voice[number]
    if not registry.decodes(voice, state.parts[voice.part]):
        voice.asked_frame = state.frame  # or a later kind's walk would make up for all that time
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
    registry.ask(voice, job, state.parts[voice.part], waited / state.rate_hz, ahead_s)
    job.serial, voice.asked_frame = voice.serial, state.frame
    decoder_jobs.post(state.jobs, number)


@kernel
def take_envelopes(state: Record, number: int) -> None:
    voice, job = state.voices[number], state.jobs.of_voice[number]
    if job.serial == voice.serial:  # or else it was for a note that has gone
        frames = max(state.frame - voice.taken_frame, state.decode_frames)
        registry.take(voice, job, min(frames, 4 * state.decode_frames) // TICK)
        voice.taken_frame = state.frame
