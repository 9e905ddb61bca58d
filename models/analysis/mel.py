"""Bands that are evenly spaced on the mel scale."""

import functools

import numpy as np

from ...base.jit import Floats, offline_kernel

_KNEE_HZ, _STEP = 1_000.0, np.log(6.4) / 27  # Slaney's scale: even up to the knee, then geometric


@functools.cache
def _layout(bins: int, bands: int, rate_hz: float, top_hz: float) -> tuple[np.ndarray, ...]:
    """The first bin past each corner, and each bin's weights on a rising and a falling side."""
    hz = np.append(np.linspace(0, rate_hz / 2, bins), top_hz)
    mels = np.where(hz < _KNEE_HZ, 15 * hz / _KNEE_HZ, 15 + np.log(hz.clip(1) / _KNEE_HZ) / _STEP)
    places = mels[:-1][hz[:-1] < top_hz] / mels[-1] * (bands + 1)
    density = 1 / np.maximum(hz[: len(places)] * _STEP, _KNEE_HZ / 15) * _KNEE_HZ / 15
    weights = (density * np.array([places % 1, 1 - places % 1])).astype(np.float32)
    return np.searchsorted(places, np.arange(bands + 2)), weights


def bands(powers: Floats, count: int, rate_hz: float, top_hz: float) -> Floats:
    """Triangles of equal area, along the last axis of power spectra."""
    rows = np.ascontiguousarray(powers.reshape(-1, powers.shape[-1]), np.float32)
    out = _gather(rows, *_layout(rows.shape[1], count, rate_hz, top_hz))
    return out.reshape(*powers.shape[:-1], count)


@offline_kernel
def _gather(rows: Floats, edges: np.ndarray, weights: Floats) -> Floats:
    out = np.empty((len(rows), len(edges) - 2), np.float32)
    for row in range(len(rows)):
        for band in range(len(edges) - 2):
            total = np.float32(0)
            for side in range(2):
                for k in range(edges[band + side], edges[band + side + 1]):
                    total += weights[side, np.uint64(k)] * rows[row, np.uint64(k)]
            out[row, band] = total
    return out
