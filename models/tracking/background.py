"""The slowly learned spectrum of what sounds behind the singer, and a filter that removes it.

The filter is a Wiener filter: it turns down each frequency at which the background outweighs the
recent foreground, so that a soft note can be found among a drone's partials. It has minimum phase,
which keeps its delay short. In a quiet room it changes nothing.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import WIDTH, load, splat, store
from ...base.units import db_to_gain
from ...voices.dsp import fft
from .resampler import HOP, HOP_S
from .spectra import BINS, EPSILON, FFT_SIZE, Spectra

DESIGN_HOPS = 4  # hops from one design of the filter to the next
_TAPS = 384
_TAPER = np.minimum(2 * np.hanning(2 * _TAPS + 1)[_TAPS:-1], 1).astype(np.float32)
_FALL_GAIN = np.float32(db_to_gain(-15 * HOP_S))
_SLOW_RISE_DB_PER_S, _FAST_RISE_DB_PER_S = 2.0, 30.0
_MIN_SHARE = np.float32(0.01)  # The background is never further than this under a lasting sound.
_RECENT_DECAY = np.float32(0.97)  # in a hop, which is a time constant of 0.13 s
_MAX_ATTENUATION = 21.0  # the inverse of the filter's lowest gain
_MIN_KNEE = 0.03  # A partial this far under the background's strongest is not filtered.
_HARMLESS_DB = -36.0  # A background this far under the singer's peak is not filtered.


class Background(Record):
    """The background's spectrum, and the filter with its input and output."""

    spectrum: Floats = array(np.float32, BINS)  # a running quantile of the microphone's magnitudes
    foreground: Floats = array(np.float32, BINS)  # the magnitudes that stand clear of `spectrum`
    recent: Floats = array(np.float32, BINS)  # the decaying peaks of `foreground`
    taps: Floats = array(np.float32, _TAPS)
    samples: Floats = array(np.float32, _TAPS + HOP)  # the filter's input, newest first
    filtered: Floats = array(np.float32, HOP)  # the filter's output, newest first
    fft_real: Floats = array(np.float32, FFT_SIZE)
    fft_imaginary: Floats = array(np.float32, FFT_SIZE)
    design_real: Floats = array(np.float32, FFT_SIZE)  # the input of the design's next transform
    design_imaginary: Floats = array(np.float32, FFT_SIZE)


def prepare(background: Background) -> None:
    """Start a zeroed record with a filter that changes nothing."""
    background.taps[0] = 1


@kernel
def learn(background: Background, smoothed: Floats, clean: Floats, likelihood: float) -> None:
    """Move the background towards the `smoothed` spectrum, and take it out of the `clean` one.

    `likelihood` runs from 0 to 1, and says how likely it is that only the background sounds. The
    spectrum rises slowly otherwise, so that it learns little of the singer.
    """
    rise_db_per_s = _SLOW_RISE_DB_PER_S + likelihood * _FAST_RISE_DB_PER_S
    rise_gain = np.float32(db_to_gain(rise_db_per_s * HOP_S))
    for k in range(BINS):
        old = background.spectrum[k]
        new = min(max(smoothed[k], old * _FALL_GAIN), old * rise_gain)
        background.spectrum[k] = max(new, _MIN_SHARE * smoothed[k], np.float32(EPSILON))
        background.foreground[k] = max(clean[k] - np.float32(1.5) * new, np.float32(0))
        decayed = background.recent[k] * _RECENT_DECAY + np.float32(EPSILON)
        background.recent[k] = max(decayed, background.foreground[k])


@kernel
def design_filter(background: Background, spectra: Spectra, peak_db: float) -> None:
    """Set the taps to the minimum-phase form of the Wiener gains, by way of the cepstrum."""
    real, imaginary = background.design_real, background.design_imaginary
    knee = db_to_gain(peak_db + _HARMLESS_DB)
    for k in range(BINS):
        knee = max(knee, _MIN_KNEE * background.spectrum[k])
    for k in range(FFT_SIZE):
        real[k] = imaginary[k] = 0
    for k in range(1, BINS):
        ratio = 2 * background.spectrum[k] / max(background.recent[k], knee)
        real[k] = real[FFT_SIZE - k] = -math.log(min(1 + ratio * ratio, _MAX_ATTENUATION))
    _transform(background, spectra.plan)
    for n in range(FFT_SIZE):  # Folding the cepstrum onto positive times gives the minimum phase.
        fold = 1 if n in (0, FFT_SIZE // 2) else 2 * (n < FFT_SIZE // 2)
        real[n] = background.fft_real[n] * fold / FFT_SIZE
    _transform(background, spectra.plan)
    for k in range(FFT_SIZE // 2 + 1):
        gain, phase = math.exp(background.fft_real[k]), -background.fft_imaginary[k]
        real[k] = real[-k] = gain * math.cos(phase)
        imaginary[k] = gain * math.sin(phase)
        imaginary[-k] = -imaginary[k]
    _transform(background, spectra.plan)
    for n in range(_TAPS):
        background.taps[n] = background.fft_real[n] * _TAPER[n] / FFT_SIZE


@kernel
def _transform(background: Background, plan: fft.Plan) -> None:
    """Write the unscaled inverse FFT of the design's arrays to the FFT's arrays."""
    for n in range(FFT_SIZE):
        slot = plan.permutation[n]
        background.fft_real[slot] = background.design_real[n]
        background.fft_imaginary[slot] = background.design_imaginary[n]
    fft.inverse(plan, background.fft_real, background.fft_imaginary)


@kernel
def suppress(background: Background, samples: Floats) -> None:
    """Filter the first HOP of `samples`, given newest first, into `filtered`."""
    history = background.samples
    for first in range(_TAPS - WIDTH, -1, -WIDTH):
        store(history, first + HOP, load(history, first))
    for age in range(HOP):
        history[age] = samples[age]
    for first in range(0, HOP, WIDTH):
        total = splat(0)
        for tap in range(_TAPS):
            total = total + load(history, first + tap) * background.taps[tap]
        store(background.filtered, first, total)
