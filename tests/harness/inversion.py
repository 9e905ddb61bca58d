"""Sound from a magnitude spectrogram alone, by the spectral voice's phase reconstruction."""

import librosa
import numpy as np

from vapar.base.jit import new_record
from vapar.voices.dsp import rtpghi

SIZE, HOP = 2_048, 512


def magnitudes(sound: np.ndarray) -> np.ndarray:
    return np.abs(librosa.stft(sound.astype(np.float32), n_fft=SIZE, hop_length=HOP))


def invert_with_rtpghi(wanted: np.ndarray) -> np.ndarray:
    state, scratch = new_record(rtpghi.state_type(len(wanted))), new_record(rtpghi.Scratch)
    nepers, turns = np.log(wanted.T + np.float32(1e-9)).copy(), np.empty_like(wanted.T)
    tonal = np.ascontiguousarray(1e-4 * wanted.max(axis=0)[:, None] < wanted.T, np.uint8)
    rtpghi.start(state, nepers[0])
    for frame, found in enumerate(turns):
        rtpghi.step(state, nepers[frame], tonal[frame], len(wanted), scratch)
        found[:] = state["turns"]
    turns[:, 1::2] += 0.5
    return librosa.istft(wanted * np.exp(2j * np.pi * turns.T), hop_length=HOP)


def spectral_convergence(wanted: np.ndarray, sound: np.ndarray) -> float:
    return float(np.linalg.norm(magnitudes(sound) - wanted) / np.linalg.norm(wanted))
