"""Power spectra of short stretches of a note."""

import numpy as np

from ....base.jit import Floats, Ints

TINY_POWER = 1e-20


def window(length: int, order: int) -> Floats:
    """Return the Hann window to the power `order`. Its main lobe is order + 1 bins each way."""
    return (np.sin(np.pi * (np.arange(length) + 0.5) / length) ** (2 * order)).astype(np.float32)


def powers(samples: Floats, starts: Ints, taper: Floats, padding: int = 1) -> Floats:
    """Return the spectra (frames, bins) of the frames at `starts`. Each sums to its mean square.

    A frame may reach outside the samples, which are silent there. It is padded to a power of two
    of at least `padding` times its length.
    """
    first, last = int(starts.min()), int(starts.max()) + len(taper)
    span = np.zeros(last - first, np.float32)
    inside = samples[max(first, 0) : max(last, 0)]
    span[max(-first, 0) :][: len(inside)] = inside
    frames = np.lib.stride_tricks.sliding_window_view(span, len(taper))[starts - first]
    size = 1 << (padding * len(taper) - 1).bit_length()
    spectra = np.fft.rfft(frames * taper, size)
    return (spectra.real**2 + spectra.imag**2).astype(float) * (2 / size / float(taper @ taper))


def frequencies_hz(spectra: Floats, rate_hz: float) -> Floats:
    """Return the frequency of each bin of spectra from `powers`."""
    return np.linspace(0, rate_hz / 2, spectra.shape[-1])


def to_db(power: Floats) -> Floats:
    """Return a power in decibels. Zero and less give -200 dB."""
    return 10 * np.log10(np.maximum(power, TINY_POWER))


def to_power(level_db: Floats) -> Floats:
    """Return the power of a level in decibels."""
    return 10 ** (level_db / 10)


def running_mean_square(samples: Floats, length: int, hop: int) -> Floats:
    """Return the mean square over about `length` samples, from every `hop`-th sample on."""
    blocks = samples[: len(samples) // hop * hop].reshape(-1, hop)
    taper = np.hanning(max(round(length / hop), 1) + 2)[1:-1]
    means = np.einsum("ij,ij->i", blocks, blocks).astype(float) / hop
    return np.convolve(np.pad(means, (0, len(taper) - 1), "edge"), taper / taper.sum(), "valid")
