"""Made-up melodies, as controls that are sampled once a millisecond."""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats

CONTROL_HZ = 1_000
LOWEST, HIGHEST = 35.5, 89.5  # MIDI numbers, a little past 65 and 1,400 Hz
Random = np.random.Generator


class Melody(NamedTuple):
    pitch: Floats  # goes on through the rests
    gain: Floats
    voiced: np.ndarray
    syllables: list[tuple[int, int]]  # where each starts and ends


def smooth(values: Floats, width: float) -> Floats:
    half = max(int(width / 2), 1)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, "edge"), window / window.sum(), "valid")


def wander(random: Random, length: int, step: float) -> Floats:
    """Noise of about unit size, which takes `step` controls to change."""
    knots = random.standard_normal(int(length / step) + 2)
    return smooth(np.interp(np.arange(length) / step, np.arange(len(knots)), knots), step / 2)


def spread(random: Random, lowest: float, highest: float) -> float:
    """Even on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(lowest), np.log(highest))))


def compose(random: Random, length: int, human: bool) -> Melody:
    """A human glides, scoops and wavers. A machine steps, and may hold dead still."""
    usual = human and random.random() < 0.75
    centre = random.uniform(44, 72) if usual else random.uniform(LOWEST, HIGHEST)
    pace = spread(random, 130, 700) * (15 if random.random() < (0.06 if human else 0.25) else 1)
    pitch, gain, voiced = np.full(length, centre), np.zeros(length), np.zeros(length, bool)
    ornaments, syllables = np.zeros(length), []
    now = 0 if random.random() < 0.25 else int(spread(random, 30, 2_500))
    note, phrase_db, joined = centre, 0.0, False
    while now < length - 30:
        end = min(now + int(np.clip(pace * random.lognormal(0, 0.7), 60, 20_000)), length)
        leap = (
            random.choice([-12, 12, -7, 7, -5, 5])
            if random.random() < (0.12 if human else 0.3)
            else 0
        )
        step = leap or np.rint(random.normal(0.25 * (centre - note), 2.3))
        before, note = note, float(np.clip(note + step, LOWEST + 0.4, HIGHEST - 0.4))
        glide = spread(random, 25, 160) if human and random.random() < 0.85 else 1.0
        eased = 0.5 - 0.5 * np.cos(np.pi * np.minimum(np.arange(length - now) / glide, 1))
        pitch[now:] = before + (note - before) * eased if joined else note
        gap = _gap(random)
        if human:
            ornaments[now:end] += _ornament(random, end - now, not joined, gap > 0)
        shape = _shape(random, end - now, not joined, gap > 0, human)
        gain[now:end] = shape * 10 ** ((phrase_db + random.normal(0, 3)) / 20)
        voiced[now:end] = shape > 0.04
        syllables.append((now, end))
        if gap > 250:
            phrase_db = -random.uniform(10, 30) if random.random() < 0.08 else random.normal(0, 3)
        now, joined = end + gap, gap == 0
    if human or random.random() < 0.3:
        pitch += smooth(ornaments, 14) + wander(random, length, 150) * random.uniform(0.02, 0.2)
    if human:
        pitch += wander(random, length, 15) * spread(random, 0.01, 0.12)
        gain *= 10 ** (wander(random, length, 120) * random.uniform(0.5, 3) / 20)
    return Melody(np.clip(pitch, LOWEST, HIGHEST), smooth(gain, 8), voiced, syllables)


def held(random: Random, length: int) -> Melody:
    """One dead steady note, as a tuner or a test gives it. Low ones are the most like hum."""
    pitch = random.uniform(LOWEST, 55 if random.random() < 0.6 else HIGHEST)
    if random.random() < 0.4:
        pitch = 69 + 12 * np.log2(random.choice([65, 70, 80, 100, 100, 120, 150, 180, 200]) / 440)
    voiced = np.arange(length) >= spread(random, 1, 2_000) * (random.random() < 0.35)
    return Melody(np.full(length, pitch), 1.0 * voiced, voiced, [])


def _gap(random: Random) -> int:
    """None, a consonant or a breath."""
    kind = random.random()
    if kind < 0.45:
        return 0
    return int(random.uniform(25, 170) if kind < 0.8 else spread(random, 250, 2_200))


def _ornament(random: Random, length: int, starts: bool, ends: bool) -> Floats:
    """Semitones of vibrato or gamaka, with a scoop into the note and a fall out of it."""
    n = np.arange(length)
    depth = random.choice([0, 0.3, 0.8, 1.8], p=[0.4, 0.3, 0.2, 0.1]) * random.uniform(0.5, 1.2)
    out = depth * np.sin(2 * np.pi * random.uniform(4, 8) * n / CONTROL_HZ)
    out *= np.minimum(n / spread(random, 20, 400), 1) * np.minimum(n[::-1] / 30, 1)
    if starts:
        out += random.normal(-0.7, 1.5) * np.exp(-n / spread(random, 12, 80))
    if ends:
        out += random.normal(-0.8, 1.5) * np.exp(-n[::-1] / spread(random, 12, 70))
    return out


def _shape(random: Random, length: int, starts: bool, ends: bool, human: bool) -> Floats:
    n, shape = np.arange(length), np.ones(length)
    if starts:
        shape *= np.minimum(n / spread(random, 8 if human else 1, 80), 1) ** 1.5
    elif human and random.random() < 0.5:  # a voiced consonant
        shape *= 1 - random.uniform(0.3, 0.9) * np.exp(-((n / random.uniform(20, 70)) ** 4))
    if ends:
        shape *= np.minimum(n[::-1] / spread(random, 12 if human else 1, 220), 1) ** 1.5
    return shape
