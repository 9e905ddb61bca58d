"""Drumming: random rhythms of recorded and synthetic strokes."""

import numpy as np
from numpy.random import Generator

from ....base import audio
from ....base.jit import Floats
from ....base.units import db_to_gain, midi_to_hz
from ..resampler import RATE_HZ
from .melodies import log_uniform
from .sources import random_eq

_STROKE_SAMPLES = 20_480
_TIMES_S = np.arange(_STROKE_SAMPLES) / RATE_HZ
_MEMBRANE_MODES = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92, 3.5])  # of an ideal drumhead


def play(rng: Generator, recorded: list[Floats], tonic: float, sample_count: int) -> Floats:
    """Return a rhythm on a random set of strokes. Tuned drums are tuned to the tonic's octaves."""
    recorded_share, speed = rng.choice([0, 0, 0.5, 0.5, 1]), 2 ** (rng.uniform(-9, 4) / 12)
    f0_hz = midi_to_hz(tonic + rng.choice([0, 0, 12]))
    strokes = [
        audio.resample(recorded[rng.integers(len(recorded))], RATE_HZ * speed, RATE_HZ)
        if recorded and rng.random() < recorded_share
        else _synthetic_stroke(rng, f0_hz)
        for _ in range(rng.integers(3, 9))
    ]
    strokes = [stroke / np.abs(stroke).max() * db_to_gain(rng.normal(0, 3)) for stroke in strokes]
    out, pulse = np.zeros(sample_count), RATE_HZ / log_uniform(rng, 1.5, 10)
    density = rng.uniform(0.5, 1)
    for time in np.arange(rng.uniform(0, pulse), sample_count - 1, pulse):
        for _ in range(rng.choice([1, 2], p=[0.75, 0.25]) * (rng.random() < density)):
            stroke = strokes[rng.integers(len(strokes))][: sample_count - int(time)]
            out[int(time) :][: len(stroke)] += stroke * db_to_gain(rng.normal(0, 3))
    return out


def _synthetic_stroke(rng: Generator, f0_hz: float) -> Floats:
    """Return a stroke: ringing modes, and the noise of the hand or stick."""
    kind, bend, noise_gain = rng.random(), np.zeros(_STROKE_SAMPLES), log_uniform(rng, 0.03, 0.7)
    if kind < 0.45:  # The loaded head of a mridangam or tabla has nearly harmonic modes.
        hz = f0_hz * np.arange(1, 8) * rng.normal(1, 0.004, 7)
        hz[0] *= rng.choice([1, rng.uniform(1.03, 1.15)])
        levels = db_to_gain(rng.normal(0, 9, 7)) * np.arange(1, 8) ** -rng.uniform(0.3, 2)
        levels[rng.choice([0, 0, 1, 2])] *= rng.choice([1, 4, 15])  # One mode may ring alone.
        decay_s = log_uniform(rng, 0.06, 0.7)
        bend += rng.uniform(0, 0.02) * np.exp(-_TIMES_S / 0.05)
    elif kind < 0.7:  # A bass head sinks after the stroke, or the wrist presses its pitch up.
        hz = log_uniform(rng, 45, 150) * np.array([1, rng.uniform(1.6, 2.1), rng.uniform(2.6, 3.1)])
        levels = np.array([1, log_uniform(rng, 0.02, 0.6), log_uniform(rng, 0.01, 0.3)])
        decay_s, noise_gain = log_uniform(rng, 0.05, 0.5), 0.4 * noise_gain
        bend += log_uniform(rng, 0.02, 1) * np.exp(-_TIMES_S / log_uniform(rng, 0.01, 0.08))
        press = np.tanh(_TIMES_S / log_uniform(rng, 0.08, 0.4)) ** 2
        bend += rng.uniform(0, 0.6) * press * (rng.random() < 0.5)
    else:  # A damped slap, a snare, a tom or a cymbal has inharmonic modes.
        hz = log_uniform(rng, 100, 2_000) * _MEMBRANE_MODES * rng.normal(1, 0.03, 7)
        levels = db_to_gain(rng.normal(-3, 7, 7))
        decay_s, noise_gain = log_uniform(rng, 0.008, 0.2), 3 * noise_gain
    phase = (2 * np.pi * np.cumsum(1 + bend) / RATE_HZ).astype(np.float32)
    out = np.zeros(_STROKE_SAMPLES)
    for mode_hz, level in zip(hz, levels / np.linalg.norm(levels), strict=True):
        envelope = np.exp(-_TIMES_S / (min(decay_s * rng.lognormal(0, 0.5), 0.8)))
        out += level * (mode_hz < 7_000) * envelope * np.sin(phase * np.float32(mode_hz))
    noise = random_eq(rng, rng.standard_normal(_STROKE_SAMPLES), rng.uniform(-6, 3), 6)
    out += noise_gain * noise / noise.std() * np.exp(-_TIMES_S / log_uniform(rng, 0.003, 0.05))
    attack = np.minimum(_TIMES_S / log_uniform(rng, 0.0003, 0.008), 1)
    return out * attack * np.minimum(_TIMES_S[::-1] / 0.3, 1)
