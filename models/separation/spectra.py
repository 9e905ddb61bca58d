"""The spectrograms that separation works on, and their inverse. Frame n is centred on n * HOP."""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ..analysis import stft, timing
from ..analysis.timing import RATE_HZ

HOP = 2 * timing.HOP
FRAME_RATE_HZ = RATE_HZ / HOP
SIZE = 2_048  # the window that sound is rebuilt from
FINE_SIZE = 4_096  # a window that resolves the partials of low notes
BIN_HZ = np.fft.rfftfreq(SIZE, 1 / RATE_HZ).astype(np.float32)
FLOOR_POWER = 1e-11  # A mixture is scaled to an RMS of 1, so this is far below its quietest sound.


class Mixture(NamedTuple):
    """The spectrograms of a chunk of sound."""

    spectra: np.ndarray  # complex, (frames, SIZE // 2 + 1)
    power: Floats  # the squared magnitudes of `spectra`
    fine_power: Floats  # (frames, FINE_SIZE // 2 + 1)


def analyse(sound: Floats) -> Mixture:
    """Return the spectrograms of a sound at RATE_HZ, whose RMS level should be about 1."""
    spectra = transform(sound)
    return Mixture(spectra, power_of(spectra), power_of(transform(sound, FINE_SIZE)))


def transform(sound: Floats, size: int = SIZE) -> np.ndarray:
    """Return the complex spectra (frames, size // 2 + 1). The last lies at or past the end."""
    starts = np.arange(-(-len(sound) // HOP) + 1) * HOP - size // 2
    return stft.stft(stft.frame(sound, starts, size)).astype(np.complex64, copy=False)


def invert(spectra: np.ndarray, length: int) -> Floats:
    """Return the `length` samples whose `transform` is nearest to these spectra."""
    window, overlaps = stft.hann(SIZE), SIZE // HOP
    frames = np.fft.irfft(spectra, norm="forward") * window
    sound, weights = np.zeros((2, len(spectra) + overlaps - 1, HOP), np.float32)
    for part in range(overlaps):
        rows, columns = slice(part, part + len(spectra)), slice(part * HOP, (part + 1) * HOP)
        sound[rows] += frames[:, columns]
        weights[rows] += window[columns] ** 2
    kept = slice(SIZE // 2, SIZE // 2 + length)
    return sound.ravel()[kept] / weights.ravel()[kept]


def power_of(spectra: np.ndarray) -> Floats:
    """Return the squared magnitudes of complex spectra."""
    return spectra.real**2 + spectra.imag**2


def decibels(power: Floats) -> Floats:
    """Return a power in decibels, with a floor at FLOOR_POWER."""
    return 10 * np.log10(power + np.float32(FLOOR_POWER))
