"""The streaming short-time Fourier transform: Hann windows, a hop of a quarter, and two channels
in one complex transform."""

import numpy as np

from ...base.jit import Floats, Record, array, kernel, scalar
from . import fft

MAX_SIZE = 16_384
OVERLAP = 4


class Stft(Record, cache_aligned=True):
    real: Floats = array(np.float32, MAX_SIZE)  # the spectrum of left + i right
    imaginary: Floats = array(np.float32, MAX_SIZE)
    left: Floats = array(np.float32, MAX_SIZE)  # the frame that `synthesise` made
    right: Floats = array(np.float32, MAX_SIZE)
    window: Floats = array(np.float32, MAX_SIZE)
    plan: fft.Plan = scalar(fft.plan_type(MAX_SIZE))
    length: int


def prepare(stft: Record, size: int) -> None:
    stft["length"] = size
    stft["window"][:size] = np.sin(np.pi * np.arange(size) / size) ** 2
    fft.prepare(stft["plan"], size)


@kernel
def analyse(stft: Record, left: Floats, right: Floats, end: int) -> None:
    """The frame that ends at `end`, in rings of MAX_SIZE. A sine's peak is a quarter of it."""
    scale = np.float32(1 / stft.length)
    for n in range(stft.length):
        slot, place = (
            stft.plan.permutation[n],
            np.uint64(end - stft.length + n) % np.uint64(MAX_SIZE),
        )
        stft.real[slot] = left[place] * stft.window[n] * scale
        stft.imaginary[slot] = right[place] * stft.window[n] * scale
    fft.inverse(stft.plan, stft.imaginary, stft.real)  # with the parts swapped, it runs forward


@kernel
def synthesise(stft: Record) -> None:
    """From the spectrum to a frame, ready to be overlapped."""
    for k in range(stft.length):
        slot = stft.plan.permutation[k]
        stft.left[slot], stft.right[slot] = stft.real[k], stft.imaginary[k]
    fft.inverse(stft.plan, stft.left, stft.right)
    for n in range(stft.length):
        weight = stft.window[n] * np.float32(8 / (3 * OVERLAP))
        stft.left[n], stft.right[n] = stft.left[n] * weight, stft.right[n] * weight
