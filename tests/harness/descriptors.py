"""Traits of a single note, measured on its sound without Vapar's own analysis."""

import librosa
import numpy as np
import pyloudnorm

from .measures import RATE_HZ

HOP = 512


def _bands(sound: np.ndarray) -> np.ndarray:
    return librosa.feature.melspectrogram(y=sound, sr=RATE_HZ, n_mels=64, fmin=50, fmax=16_000)


def _held(bands: np.ndarray) -> slice:
    """The middle three fifths of the frames that are within 20 dB of the loudest."""
    loudness = bands.sum(axis=0)
    loud = np.flatnonzero(100 * loudness > loudness.max())
    fifth = (loud[-1] - loud[0]) // 5
    return slice(loud[0] + fifth, loud[-1] + 1 - fifth)


def held_sound(sound: np.ndarray) -> np.ndarray:
    frames = _held(_bands(sound))
    return sound[frames.start * HOP : frames.stop * HOP]


def _shares_db(bands: np.ndarray) -> np.ndarray:
    return 10 * np.log10((bands / bands.sum(axis=0)).clip(1e-7))


def timbre_distance_db(one: np.ndarray, other: np.ndarray) -> float:
    """The mean difference of two notes' held mel spectra, at equal power, down to -70 dB."""
    first, second = (_shares_db(b[:, _held(b)].mean(axis=1)) for b in map(_bands, (one, other)))
    return float(np.abs(first - second).mean())


def spectral_variation_db(sound: np.ndarray) -> float:
    """The mean deviation over time of the ten strongest mel bands' shares."""
    bands = _bands(sound)
    bands = bands[:, _held(bands)]
    return float(_shares_db(bands)[bands.mean(axis=1).argsort()[-10:]].std(axis=1).mean())


def attack_ms(sound: np.ndarray) -> float:
    """From 10% to 90% of the highest RMS that the note reaches within half a second."""
    levels = librosa.feature.rms(y=np.pad(sound, (1024, 0)), frame_length=1024, hop_length=48)[0]
    onset = np.argmax(levels > 0.1 * levels.max())
    peak = levels[onset : onset + 500].max()
    return float(np.argmax(levels > 0.9 * peak) - np.argmax(levels > 0.1 * peak))


def contour_cents(sound: np.ndarray, pitch: float) -> np.ndarray:
    hz = librosa.midi_to_hz(pitch)
    fine = librosa.resample(sound, orig_sr=1, target_sr=2)  # for the short periods of high notes
    found = librosa.yin(
        fine, fmin=hz / 1.12, fmax=hz * 1.12, sr=2 * RATE_HZ, frame_length=4096, center=False
    )
    return 1200 * np.log2(found / hz)


def pitch_deviation_cents(sound: np.ndarray, pitch: float) -> float:
    return float(contour_cents(held_sound(sound), pitch).std())


def harmonic_to_noise_db(sound: np.ndarray, pitch: float) -> float:
    """The power near the partials, against twice that of the bins halfway between them."""
    sound = held_sound(sound)
    hz = librosa.midi_to_hz(pitch + np.median(contour_cents(sound, pitch)) / 100)
    size = max(round(16 * RATE_HZ / hz), 2048)
    power = (np.abs(librosa.stft(sound, n_fft=size, window="blackman", center=False)) ** 2).sum(1)
    numbers = np.fft.rfftfreq(size, 1 / RATE_HZ) / hz
    between = (numbers > 1) & (np.abs(numbers % 1 - 0.5) < 0.25)
    return float(10 * np.log10(power[(numbers > 0.75) & ~between].sum() / power[between].sum() / 2))


def centroid_hz(sound: np.ndarray) -> float:
    return float(librosa.feature.spectral_centroid(y=held_sound(sound), sr=RATE_HZ).mean())


def loudness_lufs(stereo: np.ndarray) -> float:
    return float(pyloudnorm.Meter(RATE_HZ).integrated_loudness(stereo))
