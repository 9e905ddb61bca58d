"""Synthetic drones and mains hum, at unit RMS. They share no code with Vapar's own tanpura."""

import numpy as np

RATE_HZ = 16_000
RATIOS = {"pa": 3 / 2, "ma": 4 / 3, "ni": 15 / 8, "sa": 2}  # to the lowest note
_TOP_HZ = 2_600
_CONTROL_STRIDE = 80  # Amplitudes are computed once in so many samples.


def _partials(hz, amplitudes, phase_s, random):
    """Return the sum of sines with amplitudes of shape (partials, controls), at these times."""
    sound = np.zeros(len(phase_s), np.float32)
    for each_hz, amplitude in zip(hz, amplitudes, strict=True):
        turns = (each_hz * phase_s + random.uniform()) % 1
        gains = np.repeat(amplitude.astype(np.float32), _CONTROL_STRIDE)[: len(phase_s)]
        sound += gains * np.sin(2 * np.pi * turns.astype(np.float32))
    return sound


def tanpura(sa_hz, tuning, seconds, seed=0):
    """Return four plucked strings with a random pace, body, decay and mistuning."""
    random, times_s = np.random.default_rng(seed), np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    cycle_s, tilt, sound = random.uniform(2.5, 6), random.uniform(0.2, 1.1), 0
    for ratio, start in ((RATIOS[tuning], 0), (2, 0.27), (2, 0.44), (1, 0.62)):
        f0_hz = sa_hz / 2 * ratio * 2 ** (random.normal(0, 3 if start == 0 else 1) / 1200)
        numbers = np.arange(1, _TOP_HZ / f0_hz)[:, None]
        hz = numbers * f0_hz * np.sqrt(1 + random.uniform(0, 4e-6) * numbers**2)
        age_s = (times_s[::_CONTROL_STRIDE] - start * cycle_s) % cycle_s
        band = np.log2(hz / (700 + 2_000 * np.exp(-age_s / random.uniform(0.7, 2.5))))
        levels_db = random.normal(0, 5, hz.shape) + random.normal(0, 3) + 12 / (1 + 10 * band**2)
        levels_db -= age_s * (random.uniform(2, 7) + hz / 1_000)
        gate = np.minimum(age_s / 0.01, (cycle_s - age_s) / 0.1).clip(0, 1)
        amplitudes = gate * 10 ** (levels_db / 20) * hz**-tilt / (1 + (150 / hz) ** 3)
        sound = sound + _partials(hz[:, 0], amplitudes, times_s, random)
    return sound / sound.std()


def shruti_box(sa_hz, tuning, seconds, seed=0):
    """Return reeds on Sa, one note above and the upper Sa, which waver with the bellows."""
    random, times_s = np.random.default_rng(seed), np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    bellows, sound = np.sin(2 * np.pi * random.uniform(0.2, 0.6) * times_s), 0
    phase_s = np.cumsum(2 ** (random.uniform(0, 2) * bellows / 1200)) / RATE_HZ
    for ratio in sorted({1, RATIOS[tuning], 2}):
        f0_hz = sa_hz * ratio * 2 ** (random.normal(0, 2) / 1200)
        numbers = np.arange(1, _TOP_HZ / f0_hz)[:, None]
        levels_db = random.normal(0, 5, numbers.shape) + 1.5 * bellows[::_CONTROL_STRIDE]
        amplitudes = 10 ** (levels_db / 20) * numbers ** -random.uniform(0.6, 1.5)
        sound = sound + _partials(numbers[:, 0] * f0_hz, amplitudes, phase_s, random)
    return sound / sound.std()


def hum(mains_hz, seconds, seed=0):
    """Return mains hum or buzz, whose frequency is a little off and drifts."""
    random, times_s = np.random.default_rng(seed), np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    phase_s = np.cumsum(1 + random.normal(0, 1e-3) + 3e-4 * np.sin(0.3 * times_s)) / RATE_HZ
    numbers = np.arange(1, random.choice([9, 20, 40]))[:, None]
    levels_db = random.normal(0, 4, numbers.shape) + random.uniform(-15, 15) * (numbers % 2)
    amplitudes = 10 ** (levels_db / 20) * numbers ** -random.uniform(0.3, 1.3)
    amplitudes = amplitudes * np.ones(len(times_s[::_CONTROL_STRIDE]))
    sound = _partials(numbers[:, 0] * mains_hz, amplitudes, phase_s, random)
    return sound / sound.std()
