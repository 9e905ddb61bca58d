"""Changes that make many training sounds out of a few recordings."""

import numpy as np

from ....base import audio
from ....base.jit import Floats
from ....base.units import db_to_gain
from ...analysis.timing import RATE_HZ
from .. import spectra
from ..smoothing import moving_mean


def transposed(sound: Floats, semitones: float) -> Floats:
    """Return a sound played faster or slower, so that its resonances move with its pitch."""
    return audio.resample(sound, round(RATE_HZ * 2 ** (semitones / 12), -2), RATE_HZ)


def interval(lowest: float, highest: float, rng: np.random.Generator) -> float:
    """Return random semitones, mostly a whole number, so that two sounds often share partials."""
    semitones = rng.uniform(lowest, highest)
    return round(semitones) if rng.random() < 0.7 else semitones


def excerpt(sound: Floats, length: int, rng: np.random.Generator) -> Floats:
    """Return `length` samples from a random place in a sound, which is repeated if it is short."""
    start = rng.integers(len(sound) - length if len(sound) > length else len(sound))
    return sound.take(np.arange(start, start + length), mode="wrap")


def add_at(track: Floats, start: int, sound: Floats) -> None:
    """Add a sound to a track from sample `start`, as far as the track reaches."""
    track[start : start + len(sound)] += sound[: max(len(track) - start, 0)]


def faded(sound: Floats, in_s: float, out_s: float) -> Floats:
    """Return a sound that fades in and out over these times."""
    time_s = np.arange(len(sound), dtype=np.float32) / RATE_HZ
    return sound * np.minimum(time_s / in_s, 1) * np.minimum(time_s[::-1] / out_s, 1) ** 2


def coloured(
    sound: Floats, depth_db: float, tilt_db: float, rng: np.random.Generator, room_s: float = 0.0
) -> Floats:
    """Return a sound at an RMS of 1, through a random equaliser and, with `room_s`, a random room.

    `tilt_db` is for each octave, and `room_s` is the reverberation time.
    """
    size = 1 << (len(sound) + round(room_s * RATE_HZ)).bit_length()
    octaves = np.log2(np.fft.rfftfreq(size, 1 / RATE_HZ).astype(np.float32) / 30 + 1)
    knots = np.linspace(0, 10, 14)
    curve_db = rng.normal(0, depth_db, len(knots)) + tilt_db * knots
    spectrum = np.fft.rfft(sound, size) * np.interp(octaves, knots, db_to_gain(curve_db))
    if room_s:
        time_s = np.arange(round(room_s * RATE_HZ)) / RATE_HZ
        tail = rng.standard_normal(len(time_s)) * db_to_gain(-60 * time_s / room_s)
        tail *= db_to_gain(rng.uniform(-18, 3)) / np.linalg.norm(tail)
        spectrum *= 1 + np.fft.rfft(tail.astype(np.float32), size) / (1 + (octaves / 8) ** 8)
    result = np.fft.irfft(spectrum.astype(np.complex64))[: len(sound)]
    return (result / (result.std() + 1e-12)).astype(np.float32)


def shimmering(sound: Floats, rng: np.random.Generator) -> Floats:
    """Return a sound whose partials swell and fade separately, as an acoustic tanpura's do."""
    bins = spectra.transform(sound)
    draws = rng.standard_normal(bins.shape, np.float32)
    gains_db = moving_mean(moving_mean(moving_mean(draws, 15), 15), int(rng.integers(2, 8)), axis=1)
    gains_db *= np.float32(rng.uniform(3, 8) / np.median(np.abs(gains_db)) / 1.5)
    return spectra.invert(bins * db_to_gain(gains_db.clip(-15, 15)), len(sound))


def noise(length: int, tilt_db: float, rng: np.random.Generator) -> Floats:
    """Return a steady noise of a random colour, at an RMS of 1."""
    return coloured(rng.standard_normal(length, np.float32), 4, tilt_db, rng)
