"""A note's pitch: its key, a glide to it, the tuning, its gamaka, bends and vibrato."""

import math

from ....base.jit import Record, kernel
from ....voices.dsp import rng
from ....voices.dsp.fast_math import scalar_sine
from . import gamaka, note_expression, tuning, vibrato

_VIBRATO_SPREAD = 0.04  # notes of a chord that shook in step would sound like one machine
_SLUR_S = 0.04  # the quickest change of pitch within a note


class Pitch(Record):
    key: float  # as it was played; pitches are MIDI numbers
    exact: int  # whether the key is its pitch, whatever the tuning
    centre: float  # all but the vibrato
    sounding: float
    glide_semitones: float  # from the key to where the note began
    glide_s: float
    age_s: float
    key_age_s: float
    detune: float  # this player's, in `ensemble_cents`
    vibrato: vibrato.Vibrato
    vibrato_speed: float
    gamaka: gamaka.Gamaka


@kernel
def start(voice: Record, part: Record, origin: float, glide_s: float, random: Record) -> None:
    """Its key must be set first."""
    pitch = voice.pitch
    pitch.glide_semitones, pitch.glide_s = origin - pitch.key, glide_s
    pitch.age_s = pitch.key_age_s = 0.0
    vibrato.start(pitch.vibrato, rng.uniform(random), random)
    pitch.vibrato_speed = 1 + _VIBRATO_SPREAD * (2 * rng.uniform(random) - 1)
    gamaka.start(pitch.gamaka, part, voice.values, random)
    _place(voice, part)


@kernel
def slur(pitch: Record, key: float, glide_s: float, part: Record) -> None:
    """Go to another key within the note."""
    pitch.glide_semitones = fingered(pitch) - key
    pitch.key, pitch.key_age_s, pitch.glide_s = key, 0.0, max(glide_s, _SLUR_S)
    gamaka.restart(pitch.gamaka, part)


@kernel
def step(voice: Record, part: Record, tick_s: float) -> None:
    pitch, values = voice.pitch, voice.values
    pitch.age_s += tick_s
    pitch.key_age_s += tick_s
    turns = values.vibrato_hz * pitch.vibrato_speed * tick_s
    vibrato.step(pitch.vibrato, turns, values.irregularity)
    gamaka.step(pitch.gamaka, part, values, tick_s)
    _place(voice, part)


@kernel
def _eased(elapsed_s: float, length_s: float) -> float:
    if elapsed_s < 0:
        return 0.0
    share = elapsed_s / length_s if elapsed_s < length_s else 1.0
    return share * share * (3 - 2 * share)


@kernel
def fingered(pitch: Record) -> float:
    return pitch.key + pitch.glide_semitones * (1 - _eased(pitch.key_age_s, pitch.glide_s))


@kernel
def _place(voice: Record, part: Record) -> None:
    pitch, values = voice.pitch, voice.values
    tuned = fingered(pitch) if pitch.exact else tuning.pitch_of(part, values, fingered(pitch))
    cents = values.tune_cents + pitch.detune * values.ensemble_cents
    shift = values.transpose_semitones + values.detune_semitones + cents / 100
    bend = values.bend * values.bend_semitones + voice.touch.values[note_expression.BEND]
    pitch.centre = tuned + pitch.gamaka.semitones + shift + bend

    grown = _eased(pitch.age_s - values.vibrato_delay_ms / 1000, values.vibrato_rise_ms / 1000)
    cents = values.vibrato_cents * grown + values.mod_wheel * values.mod_wheel_cents
    cents *= vibrato.depth(pitch.vibrato, values.irregularity)
    pitch.sounding = pitch.centre + cents / 100 * scalar_sine(pitch.vibrato.turns)


@kernel
def hertz(pitch: float) -> float:
    return 440 * math.exp((min(max(pitch, 0.0), 200.0) - 69) * (math.log(2) / 12))
