"""Random melodies, played by joining an instrument's recorded notes."""

import numpy as np

from ....base import audio
from ....base.jit import Floats
from ....base.units import db_to_gain
from ...analysis.timing import RATE_HZ
from .effects import add_at, excerpt, faded, interval, transposed
from .sources import Instrument


def play(instrument: Instrument, length: int, rng: np.random.Generator) -> Floats:
    """Return a dry line of `length` samples, with rests, slurs, vibrato and slides."""
    if not len(instrument.pitches):
        return excerpt(transposed(instrument.sounds[0], rng.uniform(-3, 5)), length, rng)
    line, pitches = np.zeros(length, np.float32), instrument.pitches
    known = pitches[np.isfinite(pitches)]
    pitch, shift = round(rng.choice(known)), interval(-2, 5, rng)
    pace_s, rest_chance = np.exp(rng.uniform(np.log(0.12), np.log(2))), rng.choice([0.03, 0.1, 0.3])
    pace_s = 8.0 if rng.random() < 0.12 else pace_s  # A held note must not pass for a drone.
    vibrato, slide_chance = rng.choice([0, 0, 0.15, 0.35]), rng.choice([0, 0.1, 0.6])
    start = round(rng.choice([0, rng.uniform(0, 0.2)]) * length)
    while start < length:
        step = rng.choice([-7, -5, -3, -2, -2, -1, 0, 1, 2, 2, 3, 5, 7])
        step = -step if not known.min() <= pitch + step <= known.max() else step
        pitch += step
        duration_s, overlap_s = pace_s * rng.choice([0.5, 1, 1, 2]), rng.uniform(0.02, 0.1)
        duration_s = min(duration_s, (length - start) / RATE_HZ + 0.1)
        time_s = np.arange(round((duration_s + overlap_s) * RATE_HZ / 64)) * 64 / RATE_HZ
        nearest = np.argmin(np.abs(pitches - pitch) + rng.uniform(0, 2, len(pitches)))
        bend = pitch + shift - pitches[nearest] + rng.normal(0, 0.08)
        bend += vibrato * np.sin(2 * np.pi * (rng.uniform(4.5, 7) * time_s + rng.random()))
        if rng.random() < slide_chance:
            bend -= np.clip(step, -3, 3) * np.exp(-time_s / rng.uniform(0.02, 0.12))
        note = instrument.sounds[nearest]
        if duration_s > 3:  # The note's middle is played back and forth.
            middle = note[len(note) // 5 : len(note) * 3 // 5]
            note = np.pad(middle, (0, 2 * len(bend) * 64), mode="reflect")
        note = _bent(note[rng.choice([0, RATE_HZ // 5]) :], bend)
        swell_db = np.linspace(rng.normal(0, 3), rng.normal(0, 3), len(note), dtype=np.float32)
        note = faded(note * db_to_gain(swell_db) / (note.std() + 0.02), overlap_s / 2, overlap_s)
        add_at(line, start, note)
        start += max(len(note) - round(overlap_s * RATE_HZ), RATE_HZ // 20)
        start += round(rng.uniform(0.05, 1.5) * RATE_HZ) * (rng.random() < rest_chance)
    return line


def _bent(note: Floats, semitones: Floats) -> Floats:
    """Return a note played at a changing speed, with 64 samples for each value of `semitones`."""
    positions = np.cumsum(np.repeat(2 ** (semitones / 12), 64))
    positions = positions[positions < len(note) - 2]
    fine = audio.resample(note[: int(positions[-1]) + 2], RATE_HZ, 4 * RATE_HZ)
    below = (4 * positions).astype(int)
    return (fine[below] + (4 * positions - below) * (fine[below + 1] - fine[below])).astype(
        np.float32
    )
