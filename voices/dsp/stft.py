"""A streaming short-time Fourier transform, with Hann windows and a hop of a quarter frame.

The two channels of a stereo signal share one complex transform, as left + i right.
"""

import numpy as np

from ...base.jit import Floats, Record, array, kernel, scalar
from . import fft

MAX_SIZE = 16_384
OVERLAP = 4


class Stft(Record, cache_aligned=True):
    """One frame of `length` samples and its spectrum, with the window and the FFT plan."""

    spectrum_real: Floats = array(np.float32, MAX_SIZE)  # the spectrum of left + i right
    spectrum_imaginary: Floats = array(np.float32, MAX_SIZE)
    left: Floats = array(np.float32, MAX_SIZE)  # the output of `synthesise`
    right: Floats = array(np.float32, MAX_SIZE)
    window: Floats = array(np.float32, MAX_SIZE)
    plan: fft.Plan = scalar(fft.plan_type(MAX_SIZE))
    length: int


def prepare(stft: Stft, size: int) -> None:
    """Fill in the window and the plan for frames of `size` samples, a power of two."""
    stft.length = size
    stft.window[:size] = np.sin(np.pi * np.arange(size) / size) ** 2
    fft.prepare(stft.plan, size)


@kernel
def analyse(stft: Stft, left: Floats, right: Floats, end: int) -> None:
    """Write the spectrum of one windowed frame to `spectrum_real` and `spectrum_imaginary`.

    `left` and `right` are ring buffers of MAX_SIZE samples, and the frame ends just before the
    sample count `end`. A sine's peak in the spectrum is a quarter of its amplitude.
    """
    scale = np.float32(1 / stft.length)
    for n in range(stft.length):
        fft_index = stft.plan.permutation[n]
        ring_index = np.uint64(end - stft.length + n) % np.uint64(MAX_SIZE)
        stft.spectrum_real[fft_index] = left[ring_index] * stft.window[n] * scale
        stft.spectrum_imaginary[fft_index] = right[ring_index] * stft.window[n] * scale
    # Swapping the real and imaginary parts turns the inverse transform into the forward one.
    fft.inverse(stft.plan, stft.spectrum_imaginary, stft.spectrum_real)


@kernel
def synthesise(stft: Stft) -> None:
    """Turn the spectrum into a windowed frame in `stft.left` and `stft.right`, for overlap-add."""
    for k in range(stft.length):
        fft_index = stft.plan.permutation[k]
        stft.left[fft_index], stft.right[fft_index] = (
            stft.spectrum_real[k],
            stft.spectrum_imaginary[k],
        )
    fft.inverse(stft.plan, stft.left, stft.right)
    for n in range(stft.length):
        weight = stft.window[n] * np.float32(8 / (3 * OVERLAP))
        stft.left[n], stft.right[n] = stft.left[n] * weight, stft.right[n] * weight
