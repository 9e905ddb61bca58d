"""Invert a magnitude spectrogram with the spectral voice's phase reconstruction."""

import librosa
import numpy as np

from vapar.base.jit import new_record
from vapar.voices.dsp import rtpghi

FFT_SIZE, HOP = 2_048, 512


def magnitudes(sound: np.ndarray) -> np.ndarray:
    """Return the magnitude spectrogram, of shape (bins, frames)."""
    return np.abs(librosa.stft(sound.astype(np.float32), n_fft=FFT_SIZE, hop_length=HOP))


def invert_with_rtpghi(target: np.ndarray) -> np.ndarray:
    """Return a sound for magnitudes of shape (bins, frames), by phase gradient heap integration."""
    state, scratch = new_record(rtpghi.state_type(len(target))), new_record(rtpghi.Scratch)
    nepers = np.log(target.T + np.float32(1e-9)).copy()
    turns = np.empty_like(target.T)
    is_tonal = np.ascontiguousarray(1e-4 * target.max(axis=0)[:, None] < target.T, np.uint8)
    rtpghi.start(state, nepers[0])
    for frame, frame_turns in enumerate(turns):
        rtpghi.step(state, nepers[frame], is_tonal[frame], len(target), scratch)
        frame_turns[:] = state.turns
    # Half a turn in each odd bin moves the phase reference from a frame's centre to its start.
    turns[:, 1::2] += 0.5
    return librosa.istft(target * np.exp(2j * np.pi * turns.T), hop_length=HOP)


def spectral_convergence(target: np.ndarray, sound: np.ndarray) -> float:
    """Return the norm of the sound's magnitude error, divided by the norm of the target."""
    return float(np.linalg.norm(magnitudes(sound) - target) / np.linalg.norm(target))
