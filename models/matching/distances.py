"""The four distances of Claesson (2019), section 2.4. Both sounds get an RMS level of 0.1."""

from typing import NamedTuple

import numpy as np

from ...base.audio import resample
from ...base.jit import Floats
from ..analysis import mel
from .frames import powers

_RATE_HZ, _SIZE, _HOP = 44_100, 1024, 512
_BANDS, _FLOOR_DB = 128, -80.0
_ENVELOPE_HZ = 30.0


class Distances(NamedTuple):
    fft: float
    stft: float
    log_mel: float
    envelope: float


def measure(target: Floats, candidate: Floats, rate_hz: float) -> Distances:
    candidate = np.pad(candidate[: len(target)], (0, max(len(target) - len(candidate), 0)))
    both = np.stack([resample(sound, rate_hz, _RATE_HZ) for sound in (target, candidate)])
    both = np.pad(both * 0.1 / (both.std(axis=1, keepdims=True) + 1e-20), ((0, 0), (_HOP, _HOP)))
    whole = np.abs(np.fft.rfft(both))
    whole /= whole.max(axis=1, keepdims=True) + 1e-20
    pieces = np.lib.stride_tricks.sliding_window_view(both, _SIZE, axis=1)[:, ::_HOP]
    spectrograms = powers(pieces) * _SIZE**2
    bands_db = 10 * np.log10(mel.bands(spectrograms, _BANDS, _RATE_HZ, _RATE_HZ / 2) + 1e-30)
    bands_db = bands_db.clip(bands_db[0].max() + _FLOOR_DB)
    return Distances(
        float(np.abs(whole[0] - whole[1]).sum()),
        float(np.linalg.norm(np.diff(np.sqrt(spectrograms), axis=0), axis=2).sum()),
        float(np.linalg.norm(bands_db[0] - bands_db[1], axis=1).sum()),
        float(np.abs(np.diff(_envelopes(both), axis=0)).mean()),
    )


def _envelopes(sounds: Floats) -> Floats:
    """The analytic signal's magnitude, through a low-pass."""
    length = sounds.shape[1]
    magnitudes = np.abs(np.fft.ifft(2 * np.fft.rfft(sounds), length))
    gains = 1 / (1 + (np.fft.rfftfreq(length, 1 / _RATE_HZ) / _ENVELOPE_HZ) ** 4)
    return np.fft.irfft(np.fft.rfft(magnitudes) * gains, length)
