"""Audio descriptors of a single note, measured without Vapar's own analysis.

Every sound is at RATE_HZ, and is mono unless a function says otherwise.
"""

import librosa
import numpy as np
import pyloudnorm

from .measures import RATE_HZ

HOP = 512


def _mel_power(sound: np.ndarray) -> np.ndarray:
    """Return the mel power spectrogram, of shape (64 bands, frames)."""
    return librosa.feature.melspectrogram(y=sound, sr=RATE_HZ, n_mels=64, fmin=50, fmax=16_000)


def _sustain_frames(bands: np.ndarray) -> slice:
    """Return the middle three fifths of the span of frames within 20 dB of the loudest."""
    loudness = bands.sum(axis=0)
    loud = np.flatnonzero(100 * loudness > loudness.max())
    fifth = (loud[-1] - loud[0]) // 5
    return slice(loud[0] + fifth, loud[-1] + 1 - fifth)


def sustain_excerpt(sound: np.ndarray) -> np.ndarray:
    """Return the sustained part of a note, without its attack and release."""
    frames = _sustain_frames(_mel_power(sound))
    return sound[frames.start * HOP : frames.stop * HOP]


def _relative_db(bands: np.ndarray) -> np.ndarray:
    """Return each band's power against the sum of all bands, in dB with a floor of -70."""
    return 10 * np.log10((bands / bands.sum(axis=0)).clip(1e-7))


def timbre_distance_db(sound_a: np.ndarray, sound_b: np.ndarray) -> float:
    """Return the mean absolute difference between two notes' sustained mel spectra.

    The spectra are scaled to equal power, and have a floor of -70 dB.
    """
    spectrum_a, spectrum_b = (
        _relative_db(bands[:, _sustain_frames(bands)].mean(axis=1))
        for bands in map(_mel_power, (sound_a, sound_b))
    )
    return float(np.abs(spectrum_a - spectrum_b).mean())


def spectral_variation_db(sound: np.ndarray) -> float:
    """Return how much the spectrum moves during the sustain.

    This is the standard deviation over time of a mel band's relative level, averaged over the ten
    strongest bands.
    """
    bands = _mel_power(sound)
    bands = bands[:, _sustain_frames(bands)]
    return float(_relative_db(bands)[bands.mean(axis=1).argsort()[-10:]].std(axis=1).mean())


def attack_ms(sound: np.ndarray) -> float:
    """Return the rise time from 10% to 90% of the highest RMS in the note's first half second."""
    levels = librosa.feature.rms(y=np.pad(sound, (1024, 0)), frame_length=1024, hop_length=48)[0]
    onset = np.argmax(levels > 0.1 * levels.max())
    peak = levels[onset : onset + 500].max()
    return float(np.argmax(levels > 0.9 * peak) - np.argmax(levels > 0.1 * peak))


def contour_cents(sound: np.ndarray, pitch: float) -> np.ndarray:
    """Return the distance from `pitch` in each YIN frame. Frames are 512 samples apart."""
    hz = librosa.midi_to_hz(pitch)
    # Upsampling resolves the short periods of high notes.
    upsampled = librosa.resample(sound, orig_sr=1, target_sr=2)
    f0_hz = librosa.yin(
        upsampled, fmin=hz / 1.12, fmax=hz * 1.12, sr=2 * RATE_HZ, frame_length=4096, center=False
    )
    return 1200 * np.log2(f0_hz / hz)


def pitch_deviation_cents(sound: np.ndarray, pitch: float) -> float:
    """Return the standard deviation of the pitch during the sustain."""
    return float(contour_cents(sustain_excerpt(sound), pitch).std())


def harmonic_to_noise_db(sound: np.ndarray, pitch: float) -> float:
    """Return the power near the partials, against twice that of the bins halfway between them."""
    sound = sustain_excerpt(sound)
    hz = librosa.midi_to_hz(pitch + np.median(contour_cents(sound, pitch)) / 100)
    fft_size = max(round(16 * RATE_HZ / hz), 2048)
    power = (np.abs(librosa.stft(sound, n_fft=fft_size, window="blackman", center=False)) ** 2).sum(
        1
    )
    harmonic_numbers = np.fft.rfftfreq(fft_size, 1 / RATE_HZ) / hz
    between = (harmonic_numbers > 1) & (np.abs(harmonic_numbers % 1 - 0.5) < 0.25)
    return float(
        10 * np.log10(power[(harmonic_numbers > 0.75) & ~between].sum() / power[between].sum() / 2)
    )


def centroid_hz(sound: np.ndarray) -> float:
    """Return the mean spectral centroid of the sustain."""
    return float(librosa.feature.spectral_centroid(y=sustain_excerpt(sound), sr=RATE_HZ).mean())


def loudness_lufs(stereo: np.ndarray) -> float:
    """Return the integrated loudness of a sound of shape (frames, 2)."""
    return float(pyloudnorm.Meter(RATE_HZ).integrated_loudness(stereo))
