"""Magnitude spectra of the microphone, under two windows, and of the reference."""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...voices.dsp import fft
from .resampler import RATE_HZ

FFT_SIZE = 1024
BINS = 320  # the bins that are kept, up to 5 kHz
BIN_HZ = RATE_HZ / FFT_SIZE
SINE_WIDTH_BINS = 1.5  # a sine's total power under the long window, over the power of its peak
HARMONICS = 8
EPSILON = 1e-9  # an amplitude far under the quietest sound that 24 bits hold
_MAX_NOISE_FLOOR = np.float32(0.015)  # A steady partial that is louder than this belongs to a note.


def _asymmetric_window(rise: int, fall: int) -> Floats:
    """Return a window of two Hann halves with these lengths, padded to FFT_SIZE.

    The window starts at the newest sample, and is scaled so that a sine's peak is its amplitude.
    """
    halves = np.hanning(2 * rise + 1)[:rise], np.hanning(2 * fall + 1)[fall:-1]
    window = np.pad(np.concatenate(halves), (0, FFT_SIZE - rise - fall))
    return (2 * window / window.sum()).astype(np.float32)


_SHORT_WINDOW, _LONG_WINDOW = _asymmetric_window(208, 272), _asymmetric_window(256, 768)


class Spectra(Record):
    """The latest magnitude spectra, and the memory that computes them."""

    fft_real: Floats = array(np.float32, FFT_SIZE)
    fft_imaginary: Floats = array(np.float32, FFT_SIZE)
    short: Floats = array(np.float32, BINS)  # the microphone under the 30 ms window
    long: Floats = array(np.float32, BINS)  # the microphone under the 64 ms window
    long_real: Floats = array(np.float32, BINS)  # the complex spectrum whose magnitudes are `long`
    long_imaginary: Floats = array(np.float32, BINS)
    reference: Floats = array(np.float32, BINS)  # the reference under the 64 ms window
    noise_floor: Floats = array(np.float32, BINS)  # the recent minimum of `smoothed`: noise and hum
    smoothed: Floats = array(np.float32, BINS)  # a running mean of `long`
    plan: fft.Plan


def prepare(spectra: Spectra) -> None:
    """Set up the FFT of a zeroed record."""
    fft.prepare(spectra.plan, FFT_SIZE)


@kernel
def update_microphone(spectra: Spectra, samples: Floats, is_settling: bool) -> None:
    """Update the microphone's spectra and noise floor from FFT_SIZE samples, newest first.

    The floor rises by at most 3 dB a second, except while `is_settling` just after the start.
    """
    _transform_pair(spectra, samples, _SHORT_WINDOW, _LONG_WINDOW, spectra.short, spectra.long)
    for k in range(1, BINS):
        spectra.long_real[k] = 0.5 * (
            spectra.fft_imaginary[k] + spectra.fft_imaginary[FFT_SIZE - k]
        )
        spectra.long_imaginary[k] = 0.5 * (spectra.fft_real[k] - spectra.fft_real[FFT_SIZE - k])
    for k in range(BINS):
        spectra.smoothed[k] += np.float32(0.08) * (spectra.long[k] - spectra.smoothed[k])
        risen = spectra.noise_floor[k] * np.float32(1.0014) + np.float32(1e-8)
        spectra.noise_floor[k] = min(
            spectra.smoothed[k], _MAX_NOISE_FLOOR, 1 if is_settling else risen
        )


@kernel
def update_reference(spectra: Spectra, samples: Floats) -> None:
    """Update the reference's spectrum from FFT_SIZE samples, newest first."""
    out = spectra.reference
    _transform_pair(spectra, samples, _LONG_WINDOW, _LONG_WINDOW, out, out)


@kernel
def _transform_pair(
    spectra: Spectra,
    samples: Floats,
    window_a: Floats,
    window_b: Floats,
    out_a: Floats,
    out_b: Floats,
) -> None:
    """Write the magnitude spectra of `samples` under two windows, using one complex FFT."""
    real, imaginary = spectra.fft_real, spectra.fft_imaginary
    for n in range(FFT_SIZE):
        slot = spectra.plan.permutation[n]
        real[slot], imaginary[slot] = samples[n] * window_a[n], samples[n] * window_b[n]
    fft.inverse(spectra.plan, real, imaginary)
    for k in range(1, BINS):
        a, b, c, d = real[k], imaginary[k], real[FFT_SIZE - k], imaginary[FFT_SIZE - k]
        out_a[k] = 0.5 * math.sqrt((a + c) * (a + c) + (b - d) * (b - d))
        out_b[k] = 0.5 * math.sqrt((a - c) * (a - c) + (b + d) * (b + d))


@kernel
def magnitude_at(spectrum: Floats, position: float) -> float:
    """Return the magnitude at a fractional bin by linear interpolation, or 0 past the last bin."""
    if position >= BINS - 1:
        return 0.0
    below = np.uint64(position)
    low, high = spectrum[below], spectrum[below + np.uint64(1)]
    return low + (position - below) * (high - low)


@kernel
def comb_amplitude(spectrum: Floats, f0_bins: float, first: float, step: float) -> float:
    """Return the root of the summed power of harmonics `first`, `first + step` and so on.

    `f0_bins` is the fundamental frequency in bins. The sum ends at harmonic number HARMONICS.
    """
    power, harmonic = 0.0, first
    while harmonic <= HARMONICS:
        power += magnitude_at(spectrum, harmonic * f0_bins) ** 2
        harmonic += step
    return math.sqrt(power)


@kernel
def dot(a: Floats, b: Floats) -> float:
    """Return the dot product of two spectra, plus a tiny offset that makes it safe to divide by."""
    total = np.float32(EPSILON * EPSILON)
    for k in range(BINS):
        total += a[k] * b[k]
    return float(total)


@kernel
def power_to_db(power: float) -> float:
    """Return a power in decibels. A power of 0 gives -180 dB."""
    return math.log(power + EPSILON * EPSILON) * (10 / math.log(10))
