"""Magnitude spectra of the microphone, under two windows, and of the engine's own output."""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...voices.dsp import fft
from .resampler import RATE_HZ

SIZE = 1024
BINS = 320  # up to 5 kHz
BIN_HZ = RATE_HZ / SIZE
SINE_BINS = 1.5  # a sine's power under the long window, against that of its peak
HARMONICS = 8
_HIGHEST_FLOOR = np.float32(0.015)  # what is louder than this and steady is a note
TINY = 1e-9  # far under the quietest sound that 24 bits hold


def _window(rise: int, fall: int) -> Floats:
    """Newest sample first, and scaled so that a sine's peak is its amplitude."""
    halves = np.hanning(2 * rise + 1)[:rise], np.hanning(2 * fall + 1)[fall:-1]
    window = np.pad(np.concatenate(halves), (0, SIZE - rise - fall))
    return (2 * window / window.sum()).astype(np.float32)


_SHORT, _LONG = _window(208, 272), _window(256, 768)


class Spectra(Record):
    real: Floats = array(np.float32, SIZE)
    imaginary: Floats = array(np.float32, SIZE)
    short: Floats = array(np.float32, BINS)
    long: Floats = array(np.float32, BINS)
    played: Floats = array(np.float32, BINS)  # under the long window
    floor: Floats = array(np.float32, BINS)  # what `long` has seldom been under: room noise and hum
    smooth: Floats = array(np.float32, BINS)
    plan: fft.Plan


def prepare(spectra: Record) -> None:
    fft.prepare(spectra.plan, SIZE)


@kernel
def hear(spectra: Record, past: Floats, settling: bool) -> None:
    _transform(spectra, past, _SHORT, _LONG, spectra.short, spectra.long)
    for k in range(BINS):
        spectra.smooth[k] += np.float32(0.08) * (spectra.long[k] - spectra.smooth[k])
        risen = spectra.floor[k] * np.float32(1.0014) + np.float32(1e-8)  # 3 dB a second
        spectra.floor[k] = min(spectra.smooth[k], _HIGHEST_FLOOR, 1 if settling else risen)


@kernel
def hear_played(spectra: Record, past: Floats) -> None:
    _transform(spectra, past, _LONG, _LONG, spectra.played, spectra.played)


@kernel
def _transform(
    spectra: Record, past: Floats, window: Floats, other: Floats, out: Floats, other_out: Floats
) -> None:
    """Two real transforms in one complex one."""
    real, imaginary = spectra.real, spectra.imaginary
    for n in range(SIZE):
        slot = spectra.plan.permutation[n]
        real[slot], imaginary[slot] = past[n] * window[n], past[n] * other[n]
    fft.inverse(spectra.plan, real, imaginary)
    for k in range(1, BINS):
        a, b, c, d = real[k], imaginary[k], real[SIZE - k], imaginary[SIZE - k]
        out[k] = 0.5 * math.sqrt((a + c) * (a + c) + (b - d) * (b - d))
        other_out[k] = 0.5 * math.sqrt((a - c) * (a - c) + (b + d) * (b + d))


@kernel
def at(spectrum: Floats, place: float) -> float:
    """Between bins; nothing past the last."""
    if place >= BINS - 1:
        return 0.0
    below = np.uint64(place)
    low, high = spectrum[below], spectrum[below + np.uint64(1)]
    return low + (place - below) * (high - low)


@kernel
def comb(spectrum: Floats, spacing: float, first: float, step: float) -> float:
    """The amplitude of the harmonics from `first` on, `step` apart. `spacing` is in bins."""
    power, harmonic = 0.0, first
    while harmonic <= HARMONICS:
        power += at(spectrum, harmonic * spacing) ** 2
        harmonic += step
    return math.sqrt(power)


@kernel
def inner(one: Floats, other: Floats) -> float:
    total = np.float32(TINY * TINY)
    for k in range(BINS):
        total += one[k] * other[k]
    return float(total)


@kernel
def decibels(power: float) -> float:
    return math.log(power + TINY * TINY) * (10 / math.log(10))
