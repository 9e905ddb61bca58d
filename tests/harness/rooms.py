"""Synthetic rooms of known decay and level, and dry phrases to play in them."""

from collections.abc import Sequence

import numpy as np

RATE_HZ = 48_000
_FIRST_REFLECTION_S = 0.01
_DAMPING_HZ = 6_000.0  # The room decays twice as fast at this frequency.
_FADE_S = 0.025


def impulse_response(decay_s: float, seed: int = 0) -> np.ndarray:
    """Return decaying noise with a power gain of 1 at low frequencies, and less in the treble."""
    time_s = np.arange(round(1.2 * decay_s * RATE_HZ)) / RATE_HZ
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(len(time_s)))
    hz = np.fft.rfftfreq(len(time_s), 1 / RATE_HZ)
    centres_hz = 500 * 2 ** np.arange(0, 5.5, 0.5)
    response = np.zeros(len(time_s))
    for centre_hz, corners in zip(centres_hz, np.eye(len(centres_hz)), strict=True):
        band = np.fft.irfft(spectrum * np.interp(hz, centres_hz, corners), len(time_s))
        response += band * 1e-3 ** (time_s / decay_s * (1 + (centre_hz / _DAMPING_HZ) ** 1.5))
    response /= np.linalg.norm(1e-3 ** (time_s / decay_s))
    return np.pad(response, (round(_FIRST_REFLECTION_S * RATE_HZ), 0))


def reverberate(sound: np.ndarray, decay_s: float, wet: float, seed: int = 0) -> np.ndarray:
    """Return a sound plus `wet` times its reverberation, at the same length."""
    if not wet:
        return sound
    response = impulse_response(decay_s, seed)
    size = 1 << (len(sound) + len(response)).bit_length()
    reverberation = np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(response, size))
    return sound + wet * reverberation[: len(sound)]


def splice(notes: Sequence[np.ndarray], lengths_s: Sequence[float]) -> np.ndarray:
    """Return a phrase without rests, made of the start of each note with short cross-fades."""
    fade = round(_FADE_S * RATE_HZ)
    phrase, start = np.zeros(round(sum(lengths_s) * RATE_HZ) + fade + len(notes)), 0
    for note, length_s in zip(notes, lengths_s, strict=True):
        cut = note[: round(length_s * RATE_HZ) + fade]
        n = np.arange(len(cut))
        phrase[start:][: len(cut)] += cut * np.minimum(np.minimum(n, n[::-1]) / fade, 1)
        start += len(cut) - fade
    return phrase[: start + fade]
