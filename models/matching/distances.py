"""The four distances between two sounds that Claesson (2019) defines in section 2.4."""

from typing import NamedTuple

import numpy as np

from ...base.audio import resample
from ...base.jit import Floats
from ..analysis import mel
from .frames import power_spectra

_RATE_HZ, _FFT_SIZE, _HOP = 44_100, 1024, 512
_MEL_BANDS = 128
_MEL_FLOOR_DB = -80.0  # relative to the target's strongest band
_ENVELOPE_CUTOFF_HZ = 30.0


class Distances(NamedTuple):
    """How far a candidate sound is from a target, by four measures."""

    fft: float  # the summed absolute difference of the whole sounds' peak-normalised spectra
    stft: float  # the Euclidean distance between magnitude spectra, summed over the frames
    log_mel: float  # the Euclidean distance between mel spectra in dB, summed over the frames
    envelope: float  # the mean absolute difference of the amplitude envelopes


def measure(target: Floats, candidate: Floats, rate_hz: float) -> Distances:
    """Return the distances between two sounds, after scaling each to an RMS level of 0.1.

    The candidate is cut or padded to the length of the target.
    """
    candidate = np.pad(candidate[: len(target)], (0, max(len(target) - len(candidate), 0)))
    sounds = np.stack([resample(sound, rate_hz, _RATE_HZ) for sound in (target, candidate)])
    sounds = sounds * 0.1 / (sounds.std(axis=1, keepdims=True) + 1e-20)
    sounds = np.pad(sounds, ((0, 0), (_HOP, _HOP)))
    spectra = np.abs(np.fft.rfft(sounds))
    spectra /= spectra.max(axis=1, keepdims=True) + 1e-20
    frames = np.lib.stride_tricks.sliding_window_view(sounds, _FFT_SIZE, axis=1)[:, ::_HOP]
    powers = power_spectra(frames) * _FFT_SIZE**2
    mel_db = 10 * np.log10(mel.band_powers(powers, _MEL_BANDS, _RATE_HZ, _RATE_HZ / 2) + 1e-30)
    mel_db = mel_db.clip(mel_db[0].max() + _MEL_FLOOR_DB)
    return Distances(
        fft=float(np.abs(spectra[0] - spectra[1]).sum()),
        stft=float(np.linalg.norm(np.diff(np.sqrt(powers), axis=0), axis=2).sum()),
        log_mel=float(np.linalg.norm(mel_db[0] - mel_db[1], axis=1).sum()),
        envelope=float(np.abs(np.diff(_amplitude_envelopes(sounds), axis=0)).mean()),
    )


def _amplitude_envelopes(sounds: Floats) -> Floats:
    """Return the low-passed magnitude of each sound's analytic signal, as (sounds, samples)."""
    length = sounds.shape[1]
    magnitudes = np.abs(np.fft.ifft(2 * np.fft.rfft(sounds), length))
    gains = 1 / (1 + (np.fft.rfftfreq(length, 1 / _RATE_HZ) / _ENVELOPE_CUTOFF_HZ) ** 4)
    return np.fft.irfft(np.fft.rfft(magnitudes) * gains, length)
