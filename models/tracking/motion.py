"""How the microphone's spectrum moves: the part that does not hold its frequency, and its past.

A string, a reed or a drumhead rings at fixed frequencies, so each of its bins turns by the same
angle from one moment to the next, and can be predicted. A voice wavers, and cannot. What is left
after the prediction is the moving spectrum.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from .spectra import BINS, EPSILON, HARMONICS, Spectra, dot

_PREDICTION_HOPS = 6  # Each bin is predicted from its value of 24 ms ago.
_FIT_COEFFICIENT = np.float32(0.07)  # The predictor is fitted to about the last 60 ms.
_TAIL_DECAY = np.float32(0.977)  # in a hop, which is 60 dB in 1.2 s
_TREND_COEFFICIENT = np.float32(0.04)  # The trend covers about the last 0.1 s.
_FULL_TREND = np.float32(0.015)  # a change in 24 ms that counts in full, which is 5 dB a second
_TINY_POWER = np.float32(EPSILON**2)


class Motion(Record):
    """The recent complex spectra, each bin's predictor, and the spectra that come of them."""

    # These two rings have a row for each hop.
    past_real: Floats = array(np.float32, _PREDICTION_HOPS, BINS)
    past_imaginary: Floats = array(np.float32, _PREDICTION_HOPS, BINS)
    # These are running means of each bin times its conjugate past, and of the power of that past.
    product_real: Floats = array(np.float32, BINS)
    product_imaginary: Floats = array(np.float32, BINS)
    past_power: Floats = array(np.float32, BINS)
    moving: Floats = array(np.float32, BINS)  # the magnitudes that the prediction leaves
    earlier: Floats = array(np.float32, BINS)  # the long spectrum of 24 ms ago
    tail: Floats = array(np.float32, BINS)  # the peaks of `earlier`, decaying as in a room
    # This runs from -1 for a bin that has fallen at every hop, as after a stroke, to 1 for a rise.
    trend: Floats = array(np.float32, BINS)
    moving_fraction: float  # the power of `moving` over that of the long spectrum
    oldest_row: int


@kernel
def update(motion: Motion, spectra: Spectra) -> None:
    """Predict the newest long spectrum, and then fit the predictors to it."""
    past_real = motion.past_real[motion.oldest_row]
    past_imaginary = motion.past_imaginary[motion.oldest_row]
    for k in range(BINS):
        a, b, c, d = (
            spectra.long_real[k],
            spectra.long_imaginary[k],
            past_real[k],
            past_imaginary[k],
        )
        real, imaginary = motion.product_real[k], motion.product_imaginary[k]
        # The predictor's gain is at most 1, so that an attack is not expected to go on growing.
        scale = max(motion.past_power[k], math.sqrt(real * real + imaginary * imaginary))
        scale += _TINY_POWER
        error_real = a - (real * c - imaginary * d) / scale
        error_imaginary = b - (real * d + imaginary * c) / scale
        error = math.sqrt(error_real * error_real + error_imaginary * error_imaginary)
        motion.moving[k] = min(error, spectra.long[k])
        power = c * c + d * d + _TINY_POWER
        motion.product_real[k] += _FIT_COEFFICIENT * (a * c + b * d + _TINY_POWER - real)
        motion.product_imaginary[k] += _FIT_COEFFICIENT * (b * c - a * d + _TINY_POWER - imaginary)
        motion.past_power[k] += _FIT_COEFFICIENT * (power - motion.past_power[k])
        motion.earlier[k] = math.sqrt(power)
        motion.tail[k] = max(motion.tail[k] * _TAIL_DECAY, motion.earlier[k])
    for k in range(BINS):
        change = (spectra.long[k] / motion.earlier[k] - np.float32(1)) / _FULL_TREND
        change = min(max(change, np.float32(-1)), np.float32(1))
        motion.trend[k] += _TREND_COEFFICIENT * (change - motion.trend[k]) + _TINY_POWER
        past_real[k], past_imaginary[k] = spectra.long_real[k], spectra.long_imaginary[k]
    motion.oldest_row = (motion.oldest_row + 1) % _PREDICTION_HOPS
    motion.moving_fraction = dot(motion.moving, motion.moving) / dot(spectra.long, spectra.long)


@kernel
def harmonic_trend(motion: Motion, spectrum: Floats, f0_bins: float) -> float:
    """Return the mean `trend` of a pitch's harmonics, weighted by their power in `spectrum`."""
    weighted_sum, total_weight = 0.0, EPSILON**2
    for harmonic in range(1, min(HARMONICS, int((BINS - 1) / f0_bins)) + 1):
        k = int(harmonic * f0_bins + 0.5)
        weighted_sum += spectrum[k] ** 2 * motion.trend[k]
        total_weight += spectrum[k] ** 2
    return weighted_sum / total_weight
