"""Framing and the short-time Fourier transform in NumPy, for all work outside the audio path."""

import numpy as np

from ...base.jit import Floats, Ints


def hann(size: int) -> Floats:
    """Return a periodic Hann window, as float32."""
    return np.hanning(size + 1)[:-1].astype(np.float32)


def frame(sound: Floats, starts: Ints, size: int) -> Floats:
    """Return the frames (len(starts), size) of a mono sound that begin at these samples.

    A frame may lie partly or wholly outside the sound, which counts as silent there.
    """
    first, end = int(starts.min()), int(starts.max()) + size
    span = np.zeros(end - first, sound.dtype)
    inside = sound[max(first, 0) : max(end, 0)]
    span[max(-first, 0) :][: len(inside)] = inside
    return np.lib.stride_tricks.sliding_window_view(span, size)[starts - first]


def stft(frames: Floats, window: Floats | None = None) -> np.ndarray:
    """Return the complex spectra (..., size // 2 + 1) of frames (..., size), divided by the size.

    The default window is `hann`, under which a sine's peak is a quarter of its amplitude.
    """
    if window is None:
        window = hann(frames.shape[-1])
    # Unless it is asked to scale, NumPy transforms even float32 frames in float64.
    return np.fft.rfft(frames * window, norm="forward")


def power_spectra(frames: Floats, window: Floats | None = None) -> Floats:
    """Return the squared magnitudes of `stft`, as float32."""
    spectra = stft(frames, window).astype(np.complex64, copy=False)
    return spectra.real**2 + spectra.imag**2
