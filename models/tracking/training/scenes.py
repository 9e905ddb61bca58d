"""A singer in a room, with noise, hum and an accompanist who leaks into the microphone."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base import audio
from ....base.jit import Floats
from ...analysis import frames, timing
from ..features import HUM_DB
from ..resampler import RATE_HZ
from . import melodies, sources
from .melodies import CONTROL_HZ, Melody, Random, smooth, spread, wander
from .sources import STRIDE, coloured, to_samples, unit

LENGTH = 8_192  # controls
_INTERVALS = (-12, -12, -9, -8, -7, -5, -4, -3, 0, 3, 4, 5, 7, 9, 12, 12)


class Take(NamedTuple):
    """A recording, with labels from the offline analysis, one a control."""

    sound: Floats
    pitch: Floats
    voiced: np.ndarray


class Scene(NamedTuple):
    heard: Floats
    played: Floats
    pitch: Floats
    voiced: np.ndarray


def read_take(path: Path) -> Take:
    sound, rate_hz = audio.read_mono(path)
    found = frames.analyse(sound, rate_hz)
    sound = audio.resample(sound, rate_hz, RATE_HZ)
    places = np.arange(len(sound) // STRIDE) * timing.FRAME_RATE_HZ / CONTROL_HZ
    voiced = found.voiced & (found.loudness_db > found.loudness_db.max() - 38)
    pitch = np.interp(places, np.arange(len(voiced)), found.pitch)
    voiced = voiced[np.rint(places).astype(int)]
    return Take(sound / sound[: len(places) * STRIDE][voiced.repeat(STRIDE)].std(), pitch, voiced)


def make(random: Random, takes: list[Take]) -> Scene:
    if random.random() < 0.12:
        return _steady(random)
    sound, melody = _singer(random, takes)
    if random.random() < 0.15:  # a long rest
        first = random.integers(1_000, LENGTH - 2_000)
        sings = np.abs(np.arange(LENGTH) - first - 2_000) > 2_000
        sound = sound * to_samples(smooth(1.0 * sings, 30))
        melody = melody._replace(gain=melody.gain * sings, voiced=melody.voiced & sings)
    dry = sound
    if random.random() < 0.5:
        sound = _in_room(random, sound, random.uniform(6, 28), spread(random, 0.15, 1.4))
    sound = coloured(random, sound, random.uniform(-1.5, 2.5), random.uniform(0, 4))
    sound /= sound[melody.voiced.repeat(STRIDE)].std() if melody.voiced.any() else sound.std()
    level = 10 ** (random.triangular(-68, -20, -4) / 20)
    sound += _pops(random, melody)
    if random.random() < 0.07:  # nobody sings
        sound, melody = 0 * sound, melody._replace(voiced=melody.voiced & False)
    played = np.zeros_like(sound)
    if random.random() < 0.6:
        played = _accompaniment(random, melody, dry)
        if random.random() < 0.75:
            sound = sound + _leaked(random, played) * 10 ** (-random.triangular(5, 9, 35) / 20)
        played *= 10 ** (random.uniform(-40, -14) / 20)
    sound = level * (sound + _noise(random, len(sound), level))
    if random.random() < 0.08:
        ceiling = np.abs(sound).max() * spread(random, 0.05, 0.7)
        sound = np.clip(sound, -ceiling, ceiling)
    if random.random() < 0.08:
        sound += level * random.normal(0, 2)
    if random.random() < 0.25:
        sound = np.rint(sound * 2**15) / 2**15
    return Scene(sound, played, melody.pitch, melody.voiced)


def _steady(random: Random) -> Scene:
    """A lone test tone or a lone hum, which differ in little."""
    melody = melodies.held(random, LENGTH)
    played: Floats = np.zeros(LENGTH * STRIDE)
    if random.random() < 0.25:
        sound, loudest_db = _hum(random)
        level_db = loudest_db - random.triangular(0, 0, 35)
        melody = melody._replace(voiced=melody.voiced & False)
    else:
        sound = sources.instrument(random, melody.pitch, melody.gain, True)
        quietest_db = HUM_DB + 5 if melody.pitch[0] < 55 and random.random() < 0.8 else -55
        level_db = random.uniform(quietest_db, -4)
        if random.random() < 0.25:
            played = 0.1 * sources.instrument(random, *_shadow(random, melody))
    hiss = random.standard_normal(len(sound)) * spread(random, 1e-5, 0.03) * (random.random() < 0.5)
    return Scene((sound + hiss) * 10 ** (level_db / 20), played, melody.pitch, melody.voiced)


def _singer(random: Random, takes: list[Take]) -> tuple[Floats, Melody]:
    kind = random.random()
    if kind < 0.3 and takes:
        return _from_takes(random, takes)
    if kind < 0.33:
        melody = melodies.held(random, LENGTH)
        return sources.instrument(random, melody.pitch, melody.gain, True), melody
    melody = melodies.compose(random, LENGTH, human=kind < 0.84)
    if kind < 0.79 or kind > 0.95:
        return sources.voice(random, melody), melody
    return sources.instrument(random, melody.pitch, melody.gain, random.random() < 0.7), melody


def _from_takes(random: Random, takes: list[Take]) -> tuple[Floats, Melody]:
    """Pieces of recordings, played faster or slower."""
    sound, pitch = np.zeros(LENGTH * STRIDE), np.full(LENGTH, 60.0)
    voiced, now = np.zeros(LENGTH, bool), int(spread(random, 1, 1_500))
    shares = np.array([min(len(take.pitch), 10_000) for take in takes])
    while now < LENGTH - 200:
        take = takes[random.choice(len(takes), p=shares / shares.sum())]
        semitones = random.uniform(-7, 7)
        speed = 2 ** (semitones / 12)
        first = int(random.integers(max(len(take.pitch) - 6_000, 1)))
        piece = audio.resample(take.sound[first * STRIDE :], RATE_HZ * speed, RATE_HZ)
        count = min(len(piece) // STRIDE - 2, LENGTH - now)
        places = first + (np.arange(count) * speed).astype(int)
        sound[now * STRIDE :][: count * STRIDE] = piece[: count * STRIDE]
        pitch[now:][:count] = take.pitch[places] + semitones
        voiced[now:][:count] = take.voiced[places]
        now += count + int(spread(random, 50, 1_500))
    gain = np.sqrt(smooth((sound**2).reshape(-1, STRIDE).mean(axis=1), 30))
    return sound, Melody(np.clip(pitch, 24, 100), gain * voiced, voiced, [])


def _in_room(random: Random, sound: Floats, direct_db: float, reverb_s: float) -> Floats:
    n = np.arange(int(reverb_s * RATE_HZ))
    tail = random.standard_normal(len(n)) * 10 ** (-3 * n / len(n)) * (n > random.uniform(30, 200))
    response = tail / np.linalg.norm(tail) * 10 ** (-direct_db / 20)
    response[0] = 1
    size = len(sound) * 5 // 4
    return np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(response, size))[: len(sound)]


def _delayed(values: Floats, count: int) -> Floats:
    return np.pad(values, (count, 0), "edge")[: len(values)]


def _accompaniment(random: Random, melody: Melody, sound: Floats) -> Floats:
    kind = random.random()
    out: Floats = np.zeros(LENGTH * STRIDE)
    if kind < 0.12:  # the very timbre of the singer, which is the hardest to tell from a leak
        late = int(random.uniform(18, 45) * STRIDE)
        out = coloured(random, sound * to_samples(1.0 * melody.voiced), 0, random.uniform(0.5, 4))
        out = np.pad(out, (late, 0))[: len(out)]
    elif kind < 0.93:
        pitch, gain = _answer(random, melody) if kind < 0.3 else _shadow(random, melody)
        alone = random.random() < 0.5
        for interval in [0] if alone else random.choice(_INTERVALS, random.integers(1, 5)):
            out += sources.instrument(random, np.maximum(pitch + interval, 28), gain)
    out = unit(out)
    if not out.any() or random.random() < 0.4:
        tonic = np.median(melody.pitch) + random.integers(-12, 3) + random.normal(0, 0.1)
        start = 0 if random.random() < 0.3 else spread(random, 5, 5_000)
        gain = smooth(1.0 * (np.arange(LENGTH) > start), 40) * spread(random, 0.15, 0.8)
        for interval in (0, random.choice([7, 7, 5])):
            steady = np.full(LENGTH, max(tonic + interval, 30))
            swell = 10 ** (wander(random, LENGTH, 700) * random.uniform(0, 1) / 20)
            out += sources.instrument(random, steady, gain * swell)
    return unit(out)


def _shadow(random: Random, melody: Melody) -> tuple[Floats, Floats]:
    """Pitch and gain. It often plays on after the singer, so that its playing proves nothing."""
    n = np.arange(LENGTH)
    last = np.maximum.accumulate(n * melody.voiced)
    rests = np.cumsum(np.diff(melody.voiced.astype(int), prepend=0) < 0)
    holds = np.exp(random.uniform(np.log(30), np.log(4_000), rests[-1] + 1))[rests]
    fall_db = (random.uniform(0, 0.1, rests[-1] + 1) * (random.random() < 0.6))[rests] * (n - last)
    held = np.maximum(last - np.minimum(n - last, random.integers(1, 150)), 0)
    dynamics = random.choice([1, 1, 1, 0.7, 0.4, 0])
    gain = (melody.gain[held] + 1e-3) ** dynamics * 10 ** (-np.minimum(fall_db, 25) / 20)
    gain *= (n - last < holds) * (last > 0) * (wander(random, LENGTH, 300) < 1.7)
    pitch = melody.pitch[held] + wander(random, LENGTH, 60) * spread(random, 0.005, 0.1)
    late = int(random.uniform(15, 45) if random.random() < 0.75 else spread(random, 100, 1_500))
    return _delayed(pitch, late), np.pad(smooth(gain, 20), (late + 10, 0))[:LENGTH]


def _answer(random: Random, melody: Melody) -> tuple[Floats, Floats]:
    """Another melody, in the singer's rests."""
    other = melodies.compose(random, LENGTH, human=random.random() < 0.8)
    rests = np.convolve(melody.voiced, np.ones(int(spread(random, 150, 600))))[:LENGTH] == 0
    gain = other.gain * _delayed(smooth(1.0 * rests, 30), 80) * np.maximum.accumulate(melody.voiced)
    return other.pitch - np.median(other.pitch) + np.median(melody.pitch), gain


def _leaked(random: Random, played: Floats) -> Floats:
    if random.random() < 0.65:
        played = _in_room(random, played, random.uniform(-4, 15), spread(random, 0.15, 1.2))
        played = coloured(random, played, random.uniform(-2, 2), 3)
    played = unit(np.pad(played, (int(spread(random, 3, 100) * STRIDE), 0))[: len(played)])
    if random.random() < 0.1:  # the loudspeakers are turned up
        played[: random.integers(len(played) // 2)] *= spread(random, 0.01, 0.5)
    return played


def _pops(random: Random, melody: Melody) -> Floats:
    """Breath that strikes the microphone, mostly at the edges of syllables."""
    gain, often = np.zeros(LENGTH), random.random() ** 2
    edges = np.flatnonzero(np.diff(melody.voiced))
    for middle in [*edges[random.random(len(edges)) < often], *random.integers(LENGTH, size=2)]:
        first = max(middle + int(random.normal(-20, 50)), 0)
        gain[first : first + int(spread(random, 10, 300))] = spread(random, 0.02, 0.8)
    return sources.rumble(random, LENGTH * STRIDE) * to_samples(smooth(gain, 15)) * (often > 0.05)


def _hum(random: Random) -> tuple[Floats, float]:
    """And the highest level in decibels at which it can still be told from a note."""
    hz = random.choice([50, 60, 50, 60, 100, 120]) * (1 + random.normal(0, 0.001))
    pitch, gain = np.full(LENGTH, 69 + 12 * np.log2(hz / 440)), np.ones(LENGTH)
    if random.random() < 0.25:  # something is switched on
        gain[: random.integers(LENGTH)] = 0
    if hz < 65 and random.random() < 0.5:
        turns = hz * np.arange(LENGTH * STRIDE) / RATE_HZ
        numbers = np.arange(1, random.integers(2, 13), random.integers(1, 3))
        levels = numbers ** -random.uniform(0.3, 2) * random.uniform(0.6, 1, len(numbers))
        phases = random.random(len(numbers)) * (random.random() < 0.5)
        hum = np.sin(2 * np.pi * (np.outer(turns, numbers) + phases)) @ levels
        return unit(hum) * to_samples(gain), -14.0
    hum = sources.instrument(random, pitch, gain, random.random() < 0.7)
    hum = coloured(random, hum, random.uniform(-5, 2), random.uniform(0, 8))
    return unit(hum) * np.sqrt(gain.mean()), HUM_DB


def _band(random: Random) -> Floats:
    """Others who play or talk, further from the microphone."""
    out = np.zeros(LENGTH * STRIDE)
    for _ in range(random.integers(1, 4)):
        melody = melodies.compose(random, LENGTH, human=random.random() < 0.3)
        out += sources.instrument(random, melody.pitch, melody.gain, random.random() < 0.4)
    return unit(_in_room(random, out, random.uniform(-6, 10), spread(random, 0.3, 1.2)))


def _noise(random: Random, count: int, level: float) -> Floats:
    """Against a singer at an RMS of 1, who reaches the converter at `level`."""
    snr_db = random.uniform(4, 22) if random.random() < 0.4 else random.uniform(22, 65)
    out = coloured(
        random, random.standard_normal(count), random.uniform(-6, 0), spread(random, 0.2, 5)
    )
    out = unit(out) * 10 ** (-snr_db / 20) * (random.random() < 0.92)
    if random.random() < 0.3:
        out *= to_samples(10 ** (wander(random, LENGTH, spread(random, 100, 2_000)) * 3 / 20))
    steady = np.ones(LENGTH)
    if random.random() < 0.3:
        hum, loudest_db = _hum(random)
        out += hum * min(10 ** (-random.uniform(6, 40) / 20), 10 ** (loudest_db / 20) / level)
    if random.random() < 0.2:
        out += _band(random) * min(10 ** (-random.uniform(20, 42) / 20), 0.012 / level)
    if random.random() < 0.2:
        out += sources.rumble(random, count) * 10 ** (-random.uniform(10, 45) / 20)
    if random.random() < 0.15:  # a fan or a motor
        pitch, loudest = (
            (random.uniform(30, 40), 0.004)
            if random.random() < 0.4
            else (random.uniform(40, 95), 0.0006)
        )
        whine = sources.instrument(random, steady * pitch, steady, True)
        out += whine * min(10 ** (-random.uniform(20, 50) / 20), loudest / level)
    for _ in range(random.poisson(1.0)):  # knocks and clicks
        n = np.arange(4_000)
        knock = coloured(random, random.standard_normal(len(n)), random.uniform(-10, 2), 6)
        knock = unit(knock) * np.exp(-n / spread(random, 15, 700)) * spread(random, 0.03, 2)
        out[random.integers(count - len(n)) :][: len(n)] += knock
    return out
