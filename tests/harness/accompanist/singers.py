"""A synthetic singer who sings syllables and ragas."""

import numpy as np
import scipy.signal

RATE_HZ = 48_000
_LEVELS = 0.08 * np.array([1, 0.7, 0.9, 0.4, 0.15, 0.08, 0.1, 0.12, 0.05, 0.02])
# How far each consonant lowers the fundamental, and how far the other partials, in decibels.
CONSONANTS = {"t": (80, 80), "d": (12, 30), "n": (0, 14)}
CONSONANT_S = 0.06


def _smoothed(values, seconds):
    """Return values under a moving average of this length."""
    length = round(seconds * RATE_HZ)
    padded = np.pad(values, (length // 2, length - 1 - length // 2), "edge")
    return scipy.signal.oaconvolve(padded, np.ones(length) / length, "valid")


def _voice(pitches, fundamental_gains, other_gains):
    """Return a voice over faint noise, from a pitch and two gains for each sample."""
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((pitches - 69) / 12)) / RATE_HZ
    partials = [level * np.sin(k * phase + k * k) for k, level in enumerate(_LEVELS, 1)]
    noise = np.random.default_rng(0).normal(0, 1e-4, len(phase))
    sound = fundamental_gains * partials[0] + other_gains * sum(partials[1:]) + noise
    return sound.astype(np.float32)


def syllables(consonant, pitch, count, syllable_s, start_s=0.3, rest_s=1.0):
    """Return one pitch sung to a repeated syllable, and the time at which each vowel begins."""
    times_s = (
        np.arange(round((start_s + count * syllable_s + rest_s) * RATE_HZ)) / RATE_HZ - start_s
    )
    is_sung = (times_s >= 0) & (times_s < count * syllable_s - CONSONANT_S)
    is_closed = times_s % syllable_s > syllable_s - CONSONANT_S
    gains = (is_sung * 10 ** (-fall_db * is_closed / 20) for fall_db in CONSONANTS[consonant])
    sound = _voice(np.full(len(times_s), pitch), *(_smoothed(gain, 0.015) for gain in gains))
    return sound, start_s + syllable_s * np.arange(count)


def raga(tonic, degrees, seconds, seed=0):
    """Return phrases that wander over a scale with slides and oscillations, and often end on Sa."""
    random, ladder = np.random.default_rng(seed), [12 * n + d for n in (-1, 0, 1) for d in degrees]
    home = rung = len(degrees)
    pitches, gates = [], []
    while sum(map(len, pitches)) < seconds * RATE_HZ:
        rungs = []
        for _ in range(random.integers(4, 9)):
            rung = int(np.clip(rung + random.choice([-2, -1, -1, 1, 1, 2]), home - 2, 2 * home + 1))
            rungs.append(rung)
        if random.uniform() < 0.6:
            rungs.append(rung := min((home, 2 * home), key=lambda each: abs(each - rung)))
        for each in rungs:
            times_s = np.arange(round(random.choice([0.15, 0.3, 0.3, 0.7]) * RATE_HZ)) / RATE_HZ
            swings = ladder[each] % 12 not in (0, 7) and random.uniform() < 0.3
            pitches.append(tonic + ladder[each] + 0.8 * swings * np.sin(np.pi * 4 * times_s) ** 2)
            gates.append(np.ones(len(times_s)))
        pitches.append(np.full(round(0.4 * RATE_HZ), pitches[-1][-1]))
        gates.append(0 * pitches[-1])
    gate = _smoothed(np.concatenate(gates), 0.015)
    return _voice(_smoothed(np.concatenate(pitches), 0.06), gate, gate)[: round(seconds * RATE_HZ)]
