"""The partials that a signal has held for the last four seconds.

Each bin keeps its levels in 16 spectra, and a low quantile of them is its steady level. Singing and
drums only add to a bin for a while, so they leave that quantile to a drone. The work of one
spectrum is spread over its 64 hops.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from ...models.tracking import filters, resampler
from ...models.tracking.resampler import HOP, Resampler
from ...voices.dsp import fft

FRAME_HOPS = 64  # from one spectrum to the next
FRAMES = 16
RANKING_HOPS = 32  # After each spectrum, the quantiles are brought up to date in so many hops.
BINS = 1024  # up to 2 kHz
_FFT_SIZE = 4096
BIN_HZ = resampler.RATE_HZ / 2 / _FFT_SIZE
_WINDOW = (np.hanning(_FFT_SIZE) * 8**0.5 / _FFT_SIZE).astype(np.float32)  # A peak is an RMS level.
_LOW_PASS_HZ = 2_400.0
_MAX_BACKLOG = 16 * HOP
_LOW_RANK, _STEADY_RANK, _USUAL_RANK = 2, 5, 9
# A peak is compared with the bins at these distances, which lie outside the window's main lobe.
_NEAR_BINS, MARGIN_BINS = 4, 9


class SteadySpectrum(Record):
    """One signal at 8 kHz, and quantiles of each bin's level in decibels."""

    low_db: Floats = array(np.float32, BINS)  # exceeded nearly all the time
    steady_db: Floats = array(np.float32, BINS)  # exceeded two thirds of the time
    usual_db: Floats = array(np.float32, BINS)  # just above the median
    powers: Floats = array(np.float32, BINS, FRAMES)
    frame_count: int
    ring: Floats = array(np.float32, _FFT_SIZE)
    low_pass: Records[filters.Biquad] = array(filters.Biquad, 2)
    read_count: int  # the samples that have been taken from the resampler


class Scratch(Record):
    """Working memory, which several spectra can share."""

    plan: fft.Plan
    real_parts: Floats = array(np.float32, _FFT_SIZE)
    imaginary_parts: Floats = array(np.float32, _FFT_SIZE)
    hop: Floats = array(np.float32, HOP)
    ranked: Floats = array(np.float32, FRAMES)


def prepare(spectrum: SteadySpectrum, scratch: Scratch) -> None:
    """Set up a zeroed spectrum and its working memory, on a control thread."""
    filters.design_butterworth(spectrum.low_pass, _LOW_PASS_HZ / resampler.RATE_HZ)
    fft.prepare(scratch.plan, _FFT_SIZE)


@kernel
def step(spectrum: SteadySpectrum, source: Resampler, hop: int, scratch: Scratch) -> None:
    """Take the source's new samples, and do the work of this hop, from 0 to FRAME_HOPS - 1."""
    _read(spectrum, source, scratch)
    if hop == 0:
        _transform(spectrum, scratch)
    elif hop <= RANKING_HOPS:
        for k in range((hop - 1) * (BINS // RANKING_HOPS), hop * (BINS // RANKING_HOPS)):
            _rank(spectrum, k, scratch.ranked)


@kernel
def prominence_db(levels_db: Floats, k: int) -> float:
    """Return how far a bin stands above those around it. It lies MARGIN_BINS from either end."""
    total = 0.0
    for distance in range(_NEAR_BINS, MARGIN_BINS):
        total += levels_db[k - distance] + levels_db[k + distance]
    return levels_db[k] - total / (2 * (MARGIN_BINS - _NEAR_BINS))


@kernel
def _read(spectrum: SteadySpectrum, source: Resampler, scratch: Scratch) -> None:
    """Filter each whole hop that the source has added, and keep every other sample."""
    spectrum.read_count = max(spectrum.read_count, (source.sample_count - _MAX_BACKLOG) // 2 * 2)
    while spectrum.read_count + HOP <= source.sample_count:
        resampler.copy_newest_first(source, spectrum.read_count + HOP, scratch.hop)
        for n in range(HOP):
            sample = filters.filter_sample(spectrum.low_pass, float(scratch.hop[HOP - 1 - n]))
            spectrum.ring[(spectrum.read_count + n) // 2 % _FFT_SIZE] = sample
        spectrum.read_count += HOP


@kernel
def _transform(spectrum: SteadySpectrum, scratch: Scratch) -> None:
    """Replace each bin's oldest power by that of the last half second."""
    real, imaginary = scratch.real_parts, scratch.imaginary_parts
    oldest = spectrum.read_count // 2
    for n in range(_FFT_SIZE):
        real[scratch.plan.permutation[n]] = spectrum.ring[(oldest + n) % _FFT_SIZE] * _WINDOW[n]
        imaginary[n] = 0
    fft.inverse(scratch.plan, real, imaginary)
    for k in range(BINS):
        spectrum.powers[k, spectrum.frame_count % FRAMES] = real[k] ** 2 + imaginary[k] ** 2
    spectrum.frame_count += 1


@kernel
def _rank(spectrum: SteadySpectrum, k: int, ranked: Floats) -> None:
    """Sort one bin's powers by insertion, and store its quantiles."""
    for frame in range(FRAMES):
        power, place = spectrum.powers[k, frame], frame
        while place and ranked[place - 1] > power:
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = power
    spectrum.low_db[k] = 10 * math.log10(ranked[_LOW_RANK] + 1e-16)
    spectrum.steady_db[k] = 10 * math.log10(ranked[_STEADY_RANK] + 1e-16)
    spectrum.usual_db[k] = 10 * math.log10(ranked[_USUAL_RANK] + 1e-16)
