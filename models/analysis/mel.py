"""A filter bank whose bands are evenly spaced on the mel scale."""

import functools

import numpy as np

from ...base.jit import Floats, Ints, offline_kernel

# Slaney's mel scale is linear up to the knee, which is at 15 mels, and logarithmic above it.
_KNEE_HZ = 1_000.0
_LOG_HZ_PER_MEL = np.log(6.4) / 27


@functools.cache
def _filter_bank(
    bin_count: int, band_count: int, rate_hz: float, top_hz: float
) -> tuple[Ints, Floats]:
    """Return the first bin at or past each corner of the triangles, and the bins' weights.

    The weights have two rows: one for the band that rises over a bin, and one for the band that
    falls over it.
    """
    hz = np.append(np.linspace(0, rate_hz / 2, bin_count), top_hz)
    mels = np.where(
        hz < _KNEE_HZ, 15 * hz / _KNEE_HZ, 15 + np.log(hz.clip(1) / _KNEE_HZ) / _LOG_HZ_PER_MEL
    )
    positions = mels[:-1][hz[:-1] < top_hz] / mels[-1] * (band_count + 1)
    heights = 1 / np.maximum(hz[: len(positions)] * _LOG_HZ_PER_MEL, _KNEE_HZ / 15) * _KNEE_HZ / 15
    weights = (heights * np.array([positions % 1, 1 - positions % 1])).astype(np.float32)
    return np.searchsorted(positions, np.arange(band_count + 2)), weights


def band_powers(powers: Floats, band_count: int, rate_hz: float, top_hz: float) -> Floats:
    """Return the mel bands (..., band_count) of power spectra (..., bins).

    The bands are triangles of equal area, which cover 0 Hz to `top_hz`.
    """
    spectra = np.ascontiguousarray(powers.reshape(-1, powers.shape[-1]), np.float32)
    out = _sum_bands(spectra, *_filter_bank(spectra.shape[1], band_count, rate_hz, top_hz))
    return out.reshape(*powers.shape[:-1], band_count)


@offline_kernel
def _sum_bands(spectra: Floats, corners: Ints, weights: Floats) -> Floats:
    """Return the bands (rows, bands) of spectra (rows, bins), under a `_filter_bank`."""
    out = np.empty((len(spectra), len(corners) - 2), np.float32)
    for row in range(len(spectra)):
        for band in range(len(corners) - 2):
            total = np.float32(0)
            for slope in range(2):
                for k in range(corners[band + slope], corners[band + slope + 1]):
                    total += weights[slope, np.uint64(k)] * spectra[row, np.uint64(k)]
            out[row, band] = total
    return out
