"""Measurements of mono sound at RATE_HZ.

They use none of Vapar's code, so that a mistake in Vapar cannot hide in its own measurement.
"""

from pathlib import Path

import numpy as np

RATE_HZ = 48_000


def load(path: Path, seconds: float | None = None) -> np.ndarray:
    """Return a sound file, or its first `seconds`, in mono at RATE_HZ."""
    import librosa

    return librosa.load(path, sr=RATE_HZ, duration=seconds)[0]


def log_mel_distance_db(original: np.ndarray, copy: np.ndarray) -> float:
    """Return the mean absolute difference in 64 mel bands from 50 Hz to 16 kHz.

    Levels have a floor 70 dB under the original's loudest band. Only the frames within 40 dB of
    the original's loudest frame count.
    """
    import librosa

    both = np.stack([original, librosa.util.fix_length(copy, size=len(original))])
    bands = librosa.feature.melspectrogram(y=both, sr=RATE_HZ, n_mels=64, fmin=50, fmax=16_000)
    loudness = bands[0].sum(axis=0)
    sounding = bands[:, :, loudness > 1e-4 * loudness.max()].clip(1e-7 * bands[0].max())
    return float(10 * np.abs(np.log10(sounding[0] / sounding[1])).mean())


def cents_off(audio: np.ndarray, pitch: float, rate_hz: float = RATE_HZ) -> np.ndarray:
    """Return the fundamental's distance from a MIDI pitch, sample by sample.

    The fundamental is shifted down to 0 Hz and low-pass filtered, and its phase gives the
    instantaneous frequency. The result is six periods shorter than the input.
    """
    hz = 440 * 2 ** ((pitch - 69) / 12)
    shifted = audio * np.exp(-2j * np.pi * hz * np.arange(len(audio)) / rate_hz)
    fundamental = np.convolve(shifted, np.blackman(round(6 * rate_hz / hz)), "valid")
    offset_hz = np.angle(fundamental[1:] / fundamental[:-1]) * rate_hz / (2 * np.pi)
    return 1200 * np.log2(np.abs(1 + offset_hz / hz))


def peak_pitches(audio: np.ndarray) -> list[float]:
    """Return, as MIDI numbers, the spectral peaks within 20 dB of the highest and above -80 dB."""
    window, size = np.blackman(len(audio)), 8 * len(audio)
    levels_db = 20 * np.log10(2 * np.abs(np.fft.rfft(audio * window, size)) / window.sum() + 1e-15)
    below, centre, above = levels_db[:-2], levels_db[1:-1], levels_db[2:]
    floor_db = max(centre.max() - 20, -80)
    peaks = np.flatnonzero((centre > below) & (centre >= above) & (centre > floor_db))
    # A parabola through three bins gives each peak's position between the bins.
    offsets = (below - above)[peaks] / (below - 2 * centre + above)[peaks] / 2
    hz = (peaks + 1 + offsets) * RATE_HZ / size
    return list(69 + 12 * np.log2(hz / 440))


def aliasing_db(audio: np.ndarray, f0_hz: float) -> float:
    """Return the strongest inharmonic component under 20 kHz, against the strongest of all."""
    amplitudes = np.abs(np.fft.rfft(audio * np.kaiser(len(audio), 20)))
    hz = np.fft.rfftfreq(len(audio), 1 / RATE_HZ)
    is_inharmonic = (np.abs(hz - f0_hz * np.rint(hz / f0_hz)) > 10 * hz[1]) & (hz < 20_000)
    return float(20 * np.log10(amplitudes[is_inharmonic].max() / amplitudes.max()))
