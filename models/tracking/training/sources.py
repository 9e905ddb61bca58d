"""Made-up voices and instruments, at the tracker's sample rate."""

import math

import numpy as np

from ....base.audio import resample
from ....base.jit import Floats, offline_kernel
from ..resampler import RATE_HZ
from .melodies import CONTROL_HZ, Melody, Random, smooth, spread, wander

STRIDE = RATE_HZ // CONTROL_HZ
_OVERSAMPLING = 4
_FORMANTS_HZ = np.array([[250, 900], [750, 2_500], [2_400, 3_200], [3_300, 4_300]])


def to_samples(controls: Floats) -> Floats:
    places = np.arange(len(controls) * STRIDE) / STRIDE
    return np.interp(places, np.arange(len(controls)), controls)


def unit(sound: Floats) -> Floats:
    return sound / (sound.std() + 1e-12)


def coloured(random: Random, sound: Floats, slope_db: float, ripple_db: float) -> Floats:
    """Through a tilt, in decibels an octave, and a random smooth response."""
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(sound), 1 / RATE_HZ), 30) / 30)
    ripple = np.interp(octaves, np.arange(17) / 2, random.normal(0, ripple_db, 17))
    gains = 10 ** ((slope_db * (octaves - 4) + ripple) / 20)
    return np.fft.irfft(np.fft.rfft(sound) * gains, len(sound))


def rumble(random: Random, count: int) -> Floats:
    octaves = np.log2(np.maximum(np.fft.rfftfreq(count, 1 / RATE_HZ), 1) / spread(random, 40, 220))
    gains = (1 + (octaves / random.uniform(0.3, 1.2)) ** 2) ** -random.uniform(1, 2.5)
    return unit(np.fft.irfft(np.fft.rfft(random.standard_normal(count)) * gains, count))


def voice(random: Random, melody: Melody) -> Floats:
    """Glottal pulses and breath through moving formants, with consonants and breaths between."""
    length, hz = len(melody.pitch), 440 * 2 ** ((melody.pitch - 69) / 12)
    weak = 1 - np.minimum(melody.gain / (smooth(melody.gain, 200) + 1e-6), 1)
    rough = np.maximum(wander(random, length, 150) - random.uniform(0.8, 3), 0)
    jitter = spread(random, 0.001, 0.012) * (1 + 3 * weak + 2 * rough)
    opening = np.clip(random.uniform(0.4, 0.85) + 0.08 * wander(random, length, 200), 0.3, 0.98)
    dice = random.standard_normal((2, int(1.5 * length) + 9))
    pulses = _pulses(hz, opening, jitter, np.minimum(0.4 * rough, 0.5), dice)
    pulses = unit(resample(pulses, _OVERSAMPLING * RATE_HZ, RATE_HZ))
    pulses = unit(coloured(random, pulses, random.uniform(-5, 2), 2))
    air = spread(random, 0.005, 0.2) * to_samples(1 + 3 * weak) * (1 + 0.5 * np.abs(pulses))
    formants = np.empty((4, length))
    for start in [0, *(start for start, _ in melody.syllables)]:
        formants[:, start:] = random.uniform(*_FORMANTS_HZ.T)[:, None]
        if random.random() < 0.3:  # a nasal
            formants[0, start : start + int(random.uniform(30, 120))] = 250
    formants = np.array([smooth(row, random.uniform(20, 90)) for row in formants])
    formants[0] = np.maximum(formants[0], hz * random.uniform(0.7, 1.1))
    widths = random.uniform(50, 160) * np.array([1, 1.3, 2, 2.5])
    tone = _resonate(pulses + air * random.standard_normal(len(pulses)), formants, widths)
    tone /= to_samples(np.sqrt(smooth((tone**2).reshape(-1, STRIDE).mean(axis=1), 70)) + 1e-9)
    breath = unit(
        _resonate(random.standard_normal(len(tone)), formants, widths * spread(random, 0.4, 2))
    )
    breath = unit(coloured(random, breath, random.uniform(-3, 6), 5))
    hiss = unit(coloured(random, random.standard_normal(len(tone)), random.uniform(0, 9), 5))
    between = breath * _bursts(random, melody, 450) + hiss * _bursts(random, melody, 140)
    return tone * to_samples(melody.gain) + between


def _bursts(random: Random, melody: Melody, longest: int) -> Floats:
    gain = np.zeros(len(melody.gain))
    for (_, rest), (start, _) in zip([(0, 0), *melody.syllables], melody.syllables, strict=False):
        if start > rest and random.random() < 0.6:
            end = start + 15 if random.random() < 0.6 else int(random.uniform(rest, start))
            first = max(rest - 5, end - int(random.uniform(10, longest)), 0)
            gain[first:end] = spread(random, 0.015, 0.5)
    return to_samples(smooth(gain, spread(random, 4, 50)))


@offline_kernel
def _pulses(hz: Floats, opening: Floats, jitter: Floats, uneven: Floats, dice: Floats) -> Floats:
    """The slope of the KLGLOTT88 flow. `uneven` weakens every other pulse, as in a rough voice."""
    out = np.zeros(len(hz) * STRIDE * _OVERSAMPLING)
    phase, pulse = 0.0, 0
    for n in range(len(out)):
        control = n // (STRIDE * _OVERSAMPLING)
        phase += hz[control] * (1 + jitter[control] * dice[0, pulse]) / (_OVERSAMPLING * RATE_HZ)
        if phase >= 1:
            phase, pulse = phase - 1, pulse + 1
        x = phase / opening[control]
        if x < 1:
            size = 1 + 5 * jitter[control] * dice[1, pulse] - uneven[control] * (pulse % 2)
            out[n] = size * x * (2 - 3 * x)
    return out


@offline_kernel
def _resonate(sound: Floats, formants_hz: Floats, widths_hz: Floats) -> Floats:
    out = sound.copy()
    for formant in range(len(widths_hz)):
        radius, last, before = math.exp(-math.pi * widths_hz[formant] / RATE_HZ), 0.0, 0.0
        for control in range(formants_hz.shape[1]):
            pull = 2 * radius * math.cos(2 * math.pi * formants_hz[formant, control] / RATE_HZ)
            for n in range(control * STRIDE, (control + 1) * STRIDE):
                out[n] = (1 - pull + radius**2) * out[n] + pull * last - radius**2 * before
                last, before = out[n], last
    return out


def instrument(random: Random, pitch: Floats, gain: Floats, plain: bool = False) -> Floats:
    """Harmonics under a fixed envelope or, if `plain`, a test tone such as a sine or a sawtooth."""
    numbers = np.arange(1, 61)
    levels = numbers ** -random.uniform(0.3, 2.0)
    body = 10 ** (random.normal(0, 0 if plain else random.uniform(3, 8), 100) / 20)
    if plain:
        levels[random.choice([1, 3, 6, 12, 60]) :] = 0
        levels[1::2] *= random.random() < 0.85
        levels[0] *= not levels[1:4].all() or random.random() < 0.85
    else:
        body[:4] *= np.array([0.03, 0.1, 0.3, 0.7]) ** random.uniform(0, 1.3)
    phases = np.exp(2j * np.pi * random.random(60) * (random.random() < 0.7))
    tone = _harmonics(440 * 2 ** ((pitch - 69) / 12), levels * phases, body)
    if not plain:
        tone += spread(random, 0.003, 0.08) * random.standard_normal(len(tone))
    return tone * to_samples(gain)


@offline_kernel
def _harmonics(hz: Floats, levels: np.ndarray, body: Floats) -> Floats:
    """`body` has a gain every 80 Hz."""
    out, now, turn = np.zeros(len(hz) * STRIDE), np.zeros_like(levels), 1 + 0j
    for control in range(len(hz)):
        count, power = min(int(7_000 / hz[control]), len(levels)), 1e-12
        for k in range(count):
            place = (k + 1) * hz[control] / 80
            below = int(place)
            now[k] = levels[k] * (body[below] + (place - below) * (body[below + 1] - body[below]))
            power += 0.5 * (now[k].real ** 2 + now[k].imag ** 2)
        step = np.exp(2j * np.pi * hz[control] / RATE_HZ)
        for n in range(control * STRIDE, (control + 1) * STRIDE):
            turn, total = turn * step, 0j
            for k in range(count - 1, -1, -1):
                total = (total + now[k]) * turn
            out[n] = total.imag / math.sqrt(power)
    return out
