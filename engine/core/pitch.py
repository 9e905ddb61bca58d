"""A note's pitch: its key, a glide to it, its gamaka, the part's bend and tuning, and vibrato."""

import math

import numpy as np

from ...voices import chance
from ...voices.jit import Record, kernel, record_dtype
from . import gamaka, vibrato

_VIBRATO_SPREAD = 0.04  # notes of a chord that shook in step would sound like one machine
_SLUR_S = 0.04  # the quickest change of pitch within a note

PITCH = record_dtype(
    ("key", np.float64),  # as it was played; pitches are MIDI numbers
    ("glide_semitones", np.float64),  # from the key to where the note began
    ("glide_s", np.float64),
    ("age_s", np.float64),
    ("key_age_s", np.float64),
    ("detune", np.float64),  # this player's, in `ensemble_cents`
    ("vibrato", vibrato.VIBRATO),
    ("vibrato_speed", np.float64),
    ("gamaka", gamaka.GAMAKA),
)


@kernel
def start(pitch: Record, key: float, origin: float, part: Record, random: Record) -> None:
    pitch.key, pitch.glide_semitones, pitch.glide_s = key, origin - key, part.now.glide_ms / 1000
    pitch.age_s = pitch.key_age_s = 0.0
    vibrato.start(pitch.vibrato, chance.uniform(random), random)
    pitch.vibrato_speed = 1 + _VIBRATO_SPREAD * (2 * chance.uniform(random) - 1)
    gamaka.start(pitch.gamaka, part, random)


@kernel
def slur(pitch: Record, key: float, part: Record) -> None:
    """Go to another key within the note."""
    pitch.glide_semitones = fingered(pitch) - key
    pitch.key, pitch.key_age_s, pitch.glide_s = key, 0.0, max(part.now.glide_ms / 1000, _SLUR_S)
    gamaka.restart(pitch.gamaka, part)


@kernel
def step(pitch: Record, part: Record, tick_s: float) -> None:
    pitch.age_s += tick_s
    pitch.key_age_s += tick_s
    turns = part.now.vibrato_hz * pitch.vibrato_speed * tick_s
    vibrato.step(pitch.vibrato, turns, part.now.irregularity)
    gamaka.step(pitch.gamaka, part, tick_s)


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
def centre(pitch: Record, values: Record) -> float:
    """All but the vibrato."""
    cents = values.tune_cents + pitch.detune * values.ensemble_cents
    shift = values.transpose_semitones + cents / 100 + values.bend * values.bend_semitones
    return fingered(pitch) + pitch.gamaka.semitones + shift


@kernel
def sounding(pitch: Record, values: Record) -> float:
    grown = _eased(pitch.age_s - values.vibrato_delay_ms / 1000, values.vibrato_rise_ms / 1000)
    cents = values.vibrato_cents * grown + values.mod_wheel * values.mod_wheel_cents
    cents *= vibrato.depth(pitch.vibrato, values.irregularity)
    return centre(pitch, values) + cents / 100 * math.sin(2 * math.pi * pitch.vibrato.turns)


@kernel
def hertz(pitch: float) -> float:
    return 440 * math.exp((min(max(pitch, 0.0), 200.0) - 69) * (math.log(2) / 12))
