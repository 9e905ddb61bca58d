"""One voice, from its first sample to its last."""

import math

from ...voices.harmonic import TICK
from ...voices.jit import Record, kernel
from . import decoding, learned, level, mix, pitch
from .controls import amplitude

FULL_LEVEL = 0.14  # RMS at velocity 127, which leaves the limiter idle under a loud chord


@kernel
def _gains(values: Record) -> tuple[float, float]:
    gain, angle = amplitude(values.gain_db), 0.25 * math.pi * (values.pan + 1)
    return gain * math.cos(angle), gain * math.sin(angle)


@kernel
def start(state: Record, voice: Record, part_number: int, key: float, origin: float) -> None:
    """Begin a note on the present frame, gliding from the pitch `origin`."""
    part = state.parts[part_number]
    values = part.now
    part.voices += 1
    state.sounding += 1
    state.notes += 1
    voice.part, voice.serial, voice.key_down = part_number, state.notes, True
    voice.left_gain, voice.right_gain = _gains(values)
    voice.next_frame = voice.asked_frame = voice.taken_frame = state.frame
    level.start(voice.level)
    pitch.start(voice.pitch, key, origin, values, state.random)
    centre, f0_hz = pitch.centre(voice.pitch, values), pitch.hertz(voice.pitch, values)
    learned.start(voice.sound, part, centre, f0_hz, state.random, state.scratch)


@kernel
def tick(state: Record, voice: Record) -> None:
    """Add the voice's next TICK samples to the mix."""
    part = state.parts[voice.part]
    values = part.now
    level.step(voice.level, values, state.tick_s)
    pitch.step(voice.pitch, values, state.tick_s)
    f0_hz, loudness = pitch.hertz(voice.pitch, values), voice.velocity_gain * voice.level.gain
    learned.render(voice.sound, f0_hz, loudness, state.rate_hz, state.tick)

    left_gain, right_gain = _gains(values)
    first = voice.next_frame - state.tone.origin
    mix.add_tick(state.tone.left, first, state.tick, voice.left_gain, left_gain)
    mix.add_tick(state.tone.right, first, state.tick, voice.right_gain, right_gain)
    voice.left_gain, voice.right_gain = left_gain, right_gain
    voice.next_frame += TICK
    if voice.level.stage == level.OFF:
        part.voices -= 1
        state.sounding -= 1


@kernel
def add_noise(state: Record, voice: Record) -> None:
    gain = voice.velocity_gain * voice.level.gain * amplitude(state.parts[voice.part].now.noise_db)
    learned.add_noise(voice.sound, state.bus, gain * voice.left_gain, gain * voice.right_gain)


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
    part = state.parts[voice.part]
    centre, fallen_db = pitch.centre(voice.pitch, part.now), level.fallen_db(voice.level)
    learned.ask(voice.sound, job, part, centre, fallen_db, waited / state.rate_hz)
    job.serial, voice.asked_frame = voice.serial, state.frame
    decoding.post(state.jobs, number)


@kernel
def take_envelopes(state: Record, number: int) -> None:
    voice, job = state.voices[number], state.jobs.of_voice[number]
    if job.serial == voice.serial:  # or else it was for a note that has gone
        frames = max(state.frame - voice.taken_frame, state.decode_frames)
        learned.take(voice.sound, job, min(frames, 4 * state.decode_frames) // TICK)
        voice.taken_frame = state.frame
