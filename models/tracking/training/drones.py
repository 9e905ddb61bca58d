"""A synthetic tanpura and synthetic reeds. Both are wavetables whose timbre moves."""

import numpy as np
from numpy.random import Generator

from ....base.jit import Floats, offline_kernel
from ....base.units import db_to_gain, midi_to_hz
from ..resampler import RATE_HZ
from .melodies import log_uniform, smooth, smooth_noise
from .sources import SAMPLES_PER_MS

_TABLE_SIZE = 2_048
_HIGHEST_PARTIAL_HZ = 6_000
_TIMBRES = 12  # the wavetables that a string passes through after a pluck


def tanpura(rng: Generator, tonic: float, length_ms: int) -> Floats:
    """Return four strings that are plucked in turn: Pa, Ma or Ni, then Sa twice, then the low Sa.

    The bridge gives each string a band of strong partials, which glides down after the pluck.
    """
    out, cycle_ms = np.zeros(length_ms * SAMPLES_PER_MS), rng.uniform(2_000, 6_500)
    first_interval = rng.choice([-4.98, -7.02, -1.12], p=[0.65, 0.25, 0.1])
    plucks_ms = np.cumsum(rng.uniform(0.6, 1.4, 4) * (1.5, 1.2, 1, 1))
    plucks_ms = plucks_ms / plucks_ms[-1] * cycle_ms + rng.uniform(0, cycle_ms)
    slope, buzz_db, decay_db = rng.uniform(0.2, 1.5), rng.uniform(3, 22), rng.uniform(4, 28)
    body_hz, starts_silent = log_uniform(rng, 100, 800), rng.random() < 0.25
    for interval, pluck_ms in zip((first_interval, 0, 0, -12), plucks_ms, strict=True):
        pitch = tonic + interval + rng.normal(0, 0.02)
        numbers = np.arange(1, _HIGHEST_PARTIAL_HZ // midi_to_hz(pitch))
        hz, ages = numbers * midi_to_hz(pitch), np.linspace(0, 1, _TIMBRES)[:, None]
        band_hz = log_uniform(rng, 1_200, 4_500) * rng.uniform(0.15, 0.6) ** ages
        levels_db = buzz_db * np.exp(-((np.log2(hz / band_hz) / rng.uniform(0.2, 0.8)) ** 2))
        levels_db += rng.normal(0, 5, len(hz)) - ages * hz * rng.uniform(0, 0.008)
        levels_db += rng.normal(0, 1.5, levels_db.shape).cumsum(axis=0)
        levels = db_to_gain(levels_db) * numbers**-slope / (1 + (body_hz / hz) ** 3)
        phases = rng.uniform(0, 7, len(hz)) + rng.normal(0, 0.4, levels.shape).cumsum(axis=0)
        since_ms = np.arange(length_ms) - pluck_ms % cycle_ms
        age = since_ms % cycle_ms / cycle_ms
        gain = db_to_gain(rng.normal(0, 3) - decay_db * age) * (
            (since_ms > 0) | (not starts_silent)
        )
        gain *= age < 1 - rng.uniform(0, 0.08)  # The finger stops the string before it plucks.
        tension = rng.uniform(0, 0.12) * np.exp(-6 * age)
        tables = _wavetables(levels * np.exp(1j * phases))
        gain = smooth(gain, log_uniform(rng, 4, 60))
        out += _play(tables, midi_to_hz(pitch + tension), age * (_TIMBRES - 1), gain)
    return out


def reeds(rng: Generator, pitch: Floats, gain: Floats) -> Floats:
    """Return two banks of reeds that play these control signals, an octave apart or in unison.

    The banks are a little out of tune with each other, and the bellows sway their level.
    """
    out, slope = np.zeros(len(pitch) * SAMPLES_PER_MS), rng.uniform(0.2, 1.2)
    bellows = smooth_noise(rng, len(pitch), log_uniform(rng, 300, 1_500)) * rng.uniform(0, 2)
    for interval in (0, rng.choice([-12, -12, 12, 0])):
        bank = pitch + interval + rng.normal(0, 0.04) - 0.005 * bellows
        numbers = np.arange(1, max(_HIGHEST_PARTIAL_HZ // midi_to_hz(bank.max()), 2))
        levels_db = rng.normal(0, 6, len(numbers)) + rng.normal(0, 1, (2, len(numbers)))
        levels_db[:, 1::2] -= rng.uniform(0, 8)
        phases = np.exp(2j * np.pi * rng.random(len(numbers)))
        tables = _wavetables(db_to_gain(levels_db) * numbers**-slope * phases)
        level = gain * db_to_gain(bellows + rng.normal(0, 2))
        out += _play(tables, midi_to_hz(bank), 0.5 + 0.49 * np.tanh(bellows), level)
    return out


def _wavetables(partials: np.ndarray) -> Floats:
    """Return a period for each row of complex partials. Their joint RMS is 1."""
    tables = np.fft.irfft(np.pad(partials, ((0, 0), (1, 0))), _TABLE_SIZE)
    return tables / tables.std()


@offline_kernel
def _play(tables: Floats, f0_hz: Floats, timbre: Floats, gain: Floats) -> Floats:
    """Return a wavetable oscillator's sound, from three control signals.

    `timbre` is a fractional row of `tables`, and stays under the last.
    """
    out, position = np.zeros(len(f0_hz) * SAMPLES_PER_MS), 0.0
    for n in range(len(out)):
        ms = n // SAMPLES_PER_MS
        position = (position + f0_hz[ms] * _TABLE_SIZE / RATE_HZ) % _TABLE_SIZE
        row, column = min(int(timbre[ms]), len(tables) - 2), int(position)
        for each, weight in ((row, row + 1 - timbre[ms]), (row + 1, timbre[ms] - row)):
            low, high = tables[each, column], tables[each, (column + 1) % _TABLE_SIZE]
            out[n] += gain[ms] * weight * (low + (position - column) * (high - low))
    return out
