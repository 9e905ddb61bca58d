"""Random melodies, as control signals. A control signal has one value for each millisecond."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....base.jit import Floats
from ....base.units import db_to_gain, hz_to_midi

CONTROL_RATE_HZ = 1_000
MIN_PITCH, MAX_PITCH = 27.0, 103.8  # MIDI numbers, a little past 40 and 3,200 Hz


class Melody(NamedTuple):
    """The control signals of a melody, and its syllables."""

    pitch: Floats  # MIDI numbers, which continue through the rests
    gain: Floats
    voiced: np.ndarray
    syllables: list[tuple[int, int]]  # the start and end of each, in milliseconds


def smooth(values: Floats, width_ms: float) -> Floats:
    """Return a control signal smoothed by a centred Hann window of about this width."""
    half = max(int(width_ms / 2), 1)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, "edge"), window / window.sum(), "valid")


def smooth_noise(rng: Generator, length_ms: int, step_ms: float) -> Floats:
    """Return a random control signal of about unit size, which takes `step_ms` to change."""
    knots = rng.standard_normal(int(length_ms / step_ms) + 2)
    lines = np.interp(np.arange(length_ms) / step_ms, np.arange(len(knots)), knots)
    return smooth(lines, step_ms / 2)


def log_uniform(rng: Generator, lowest: float, highest: float) -> float:
    """Return a random number whose logarithm is uniformly distributed."""
    return float(np.exp(rng.uniform(np.log(lowest), np.log(highest))))


def compose(rng: Generator, length_ms: int, human: bool) -> Melody:
    """Return a random melody.

    A `human` melody glides, scoops and wavers. Any other steps from note to note like a
    synthesizer, and may hold a pitch perfectly steady.
    """
    has_usual_range = human and rng.random() < 0.78
    centre = rng.uniform(44, 72) if has_usual_range else rng.uniform(MIN_PITCH, MAX_PITCH)
    note_ms = log_uniform(rng, 130, 700) * (15 if rng.random() < (0.06 if human else 0.25) else 1)
    pitch, gain, voiced = np.full(length_ms, centre), np.zeros(length_ms), np.zeros(length_ms, bool)
    ornaments, syllables = np.zeros(length_ms), []
    start = 0 if rng.random() < 0.25 else int(log_uniform(rng, 30, 2_500))
    note, phrase_db, is_legato = centre, 0.0, False
    while start < length_ms - 30:
        end = min(start + int(np.clip(note_ms * rng.lognormal(0, 0.7), 60, 20_000)), length_ms)
        leap = rng.choice([-12, 12, -7, 7, -5, 5]) if rng.random() < (0.12 if human else 0.3) else 0
        step = leap or np.rint(rng.normal(0.25 * (centre - note), 2.3))
        previous, note = note, float(np.clip(note + step, MIN_PITCH + 0.4, MAX_PITCH - 0.4))
        glide_ms = log_uniform(rng, 25, 160) if human and rng.random() < 0.85 else 1.0
        eased = 0.5 - 0.5 * np.cos(np.pi * np.minimum(np.arange(length_ms - start) / glide_ms, 1))
        pitch[start:] = previous + (note - previous) * eased if is_legato else note
        gap_ms = _gap_ms(rng)
        if human:
            ornaments[start:end] += _ornament(rng, end - start, not is_legato, gap_ms > 0)
        envelope = _amp_envelope(rng, end - start, not is_legato, gap_ms > 0, human)
        gain[start:end] = envelope * db_to_gain(phrase_db + rng.normal(0, 4))
        voiced[start:end] = envelope > 0.04
        syllables.append((start, end))
        if gap_ms > 250:
            phrase_db = -rng.uniform(10, 30) if rng.random() < 0.08 else rng.normal(0, 3)
        start, is_legato = end + gap_ms, gap_ms == 0
    if human or rng.random() < 0.3:
        pitch += smooth(ornaments, 14) + smooth_noise(rng, length_ms, 150) * rng.uniform(0.02, 0.2)
    if human:
        pitch += smooth_noise(rng, length_ms, 15) * log_uniform(rng, 0.01, 0.12)
        gain *= db_to_gain(smooth_noise(rng, length_ms, 120) * rng.uniform(0.5, 3))
    return Melody(np.clip(pitch, MIN_PITCH, MAX_PITCH), smooth(gain, 8), voiced, syllables)


def steady_note(rng: Generator, length_ms: int) -> Melody:
    """Return one perfectly steady note, as a tuner or a test gives.

    Low notes are favoured, because they are the hardest to tell from hum.
    """
    pitch = rng.uniform(MIN_PITCH, 55 if rng.random() < 0.5 else MAX_PITCH)
    if rng.random() < 0.3:
        pitch = hz_to_midi(
            rng.choice([40, 45, 50, 55, 60, 65, 70, 80, 100, 100, 120, 150, 180, 200])
        )
    voiced = np.arange(length_ms) >= log_uniform(rng, 1, 2_000) * (rng.random() < 0.35)
    return Melody(np.full(length_ms, pitch), 1.0 * voiced, voiced, [])


def _gap_ms(rng: Generator) -> int:
    """Return the length of the gap after a note: 0, or that of a consonant or of a breath."""
    kind = rng.random()
    if kind < 0.45:
        return 0
    return int(rng.uniform(25, 170) if kind < 0.8 else log_uniform(rng, 250, 2_200))


def _ornament(rng: Generator, length_ms: int, has_attack: bool, has_release: bool) -> Floats:
    """Return a note's vibrato or gamaka in semitones, with any scoop into it and fall out of it."""
    times_ms = np.arange(length_ms)
    remaining_ms = times_ms[::-1]
    depth = rng.choice([0, 0.3, 0.8, 1.8], p=[0.4, 0.3, 0.2, 0.1]) * rng.uniform(0.5, 1.2)
    semitones = depth * np.sin(2 * np.pi * rng.uniform(4, 8) * times_ms / CONTROL_RATE_HZ)
    fade_in = np.minimum(times_ms / log_uniform(rng, 20, 400), 1)
    semitones *= fade_in * np.minimum(remaining_ms / 30, 1)
    if has_attack:
        semitones += rng.normal(-0.7, 1.5) * np.exp(-times_ms / log_uniform(rng, 12, 80))
    if has_release:
        semitones += rng.normal(-0.8, 1.5) * np.exp(-remaining_ms / log_uniform(rng, 12, 70))
    return semitones


def _amp_envelope(
    rng: Generator, length_ms: int, has_attack: bool, has_release: bool, human: bool
) -> Floats:
    """Return a note's amplitude envelope, from 0 to 1."""
    times_ms, envelope = np.arange(length_ms), np.ones(length_ms)
    if has_attack:
        envelope *= np.minimum(times_ms / log_uniform(rng, 8 if human else 1, 80), 1) ** 1.5
    elif human and rng.random() < 0.5:  # A voiced consonant makes a dip between legato notes.
        envelope *= 1 - rng.uniform(0.3, 0.9) * np.exp(-((times_ms / rng.uniform(20, 70)) ** 4))
    if has_release:
        release_ms = log_uniform(rng, 12 if human else 1, 220)
        if human and length_ms > 500 and rng.random() < 0.4:  # A long note fades away.
            release_ms = rng.uniform(300, min(length_ms, 1_200))
        envelope *= np.minimum(times_ms[::-1] / release_ms, 1) ** 1.5
    return envelope
