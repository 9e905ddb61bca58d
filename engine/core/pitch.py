"""A note's pitch: its key, a glide to it, the part's bend and tuning, and vibrato."""

import math

import numpy as np

from ...voices import chance
from ...voices.jit import Record, kernel, record_dtype

_VIBRATO_SPREAD = 0.04  # notes of a chord that shook in step would sound like one machine

PITCH = record_dtype(
    ("key", np.float64),  # as it was played; pitches are MIDI numbers
    ("glide_semitones", np.float64),  # from the key to where the note began
    ("glide_s", np.float64),
    ("age_s", np.float64),
    ("vibrato_turns", np.float64),
    ("vibrato_speed", np.float64),
)


@kernel
def start(pitch: Record, key: float, origin: float, values: Record, random: Record) -> None:
    pitch.key, pitch.glide_semitones, pitch.glide_s = key, origin - key, values.glide_ms / 1000
    pitch.age_s = 0.0
    pitch.vibrato_turns = chance.uniform(random)
    pitch.vibrato_speed = 1 + _VIBRATO_SPREAD * (2 * chance.uniform(random) - 1)


@kernel
def step(pitch: Record, values: Record, tick_s: float) -> None:
    pitch.age_s += tick_s
    pitch.vibrato_turns += values.vibrato_hz * pitch.vibrato_speed * tick_s
    pitch.vibrato_turns -= np.floor(pitch.vibrato_turns)


@kernel
def _eased(elapsed_s: float, length_s: float) -> float:
    share = elapsed_s / length_s if elapsed_s < length_s else 1.0
    return share * share * (3 - 2 * share)


@kernel
def fingered(pitch: Record) -> float:
    return pitch.key + pitch.glide_semitones * (1 - _eased(pitch.age_s, pitch.glide_s))


@kernel
def centre(pitch: Record, values: Record) -> float:
    """All but the vibrato."""
    shift = values.transpose_semitones + values.tune_cents / 100
    return fingered(pitch) + shift + values.bend * values.bend_semitones


@kernel
def sounding(pitch: Record, values: Record) -> float:
    cents = values.vibrato_cents * _eased(pitch.age_s, values.vibrato_rise_ms / 1000)
    cents += values.mod_wheel * values.mod_wheel_cents
    return centre(pitch, values) + cents / 100 * math.sin(2 * math.pi * pitch.vibrato_turns)


@kernel
def hertz(pitch: Record, values: Record) -> float:
    return 440 * math.exp((max(sounding(pitch, values), 0.0) - 69) * (math.log(2) / 12))
