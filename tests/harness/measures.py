"""Measures of sound."""

from pathlib import Path

import numpy as np

RATE_HZ = 48_000


def load(path: Path, seconds: float | None = None) -> np.ndarray:
    import librosa

    return librosa.load(path, sr=RATE_HZ, duration=seconds)[0]


def log_mel_distance_db(original: np.ndarray, copy: np.ndarray) -> float:
    """The mean absolute difference in 64 mel bands from 50 Hz to 16 kHz, down to 70 dB under the
    original's loudest band, over the frames that are within 40 dB of its loudest frame."""
    import librosa

    both = np.stack([original, librosa.util.fix_length(copy, size=len(original))])
    bands = librosa.feature.melspectrogram(y=both, sr=RATE_HZ, n_mels=64, fmin=50, fmax=16_000)
    loudness = bands[0].sum(axis=0)
    sounding = bands[:, :, loudness > 1e-4 * loudness.max()].clip(1e-7 * bands[0].max())
    return float(10 * np.abs(np.log10(sounding[0] / sounding[1])).mean())


def cents_off(audio: np.ndarray, pitch: float, rate_hz: float = RATE_HZ) -> np.ndarray:
    """How far the fundamental lies from a MIDI number at each sample, by its turning phase."""
    hz = 440 * 2 ** ((pitch - 69) / 12)
    shifted = audio * np.exp(-2j * np.pi * hz * np.arange(len(audio)) / rate_hz)
    fundamental = np.convolve(shifted, np.blackman(round(6 * rate_hz / hz)), "valid")
    offset_hz = np.angle(fundamental[1:] / fundamental[:-1]) * rate_hz / (2 * np.pi)
    return 1200 * np.log2(np.abs(1 + offset_hz / hz))


def peak_pitches(audio: np.ndarray) -> list[float]:
    """The spectrum's peaks within 20 dB of the highest and above -80 dB, as MIDI numbers."""
    window, size = np.blackman(len(audio)), 8 * len(audio)
    level = 20 * np.log10(2 * np.abs(np.fft.rfft(audio * window, size)) / window.sum() + 1e-15)
    a, b, c = level[:-2], level[1:-1], level[2:]
    peaks = np.flatnonzero((b > a) & (b >= c) & (b > max(b.max() - 20, -80)))
    hz = (peaks + 1 + (a - c)[peaks] / (a - 2 * b + c)[peaks] / 2) * RATE_HZ / size
    return list(69 + 12 * np.log2(hz / 440))


def aliasing_db(audio: np.ndarray, f0_hz: float) -> float:
    """The strongest component under 20 kHz that is no harmonic, against the strongest of all."""
    amplitudes = np.abs(np.fft.rfft(audio * np.kaiser(len(audio), 20)))
    hz = np.fft.rfftfreq(len(audio), 1 / RATE_HZ)
    apart = (np.abs(hz - f0_hz * np.rint(hz / f0_hz)) > 10 * hz[1]) & (hz < 20_000)
    return float(20 * np.log10(amplitudes[apart].max() / amplitudes.max()))
