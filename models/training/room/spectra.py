"""Frames as spectrograms of power per hertz on the envelope grid, and filters for spectrograms."""

import functools

import numpy as np

from ....base.jit import Floats, offline_kernel
from ....voices import envelope_grid
from ....voices.envelope_grid import POINTS, POINTS_HZ, WIDTHS_HZ
from ...analysis import cepstrum
from ...analysis.frames import Frames

_SILENT_POWER = 1e-30
_MIN_NOISE_DB = -250.0  # Lower levels would give denormal numbers, which are slow.
_WINDOW_WIDTH_HZ = 20.0  # the standard deviation of a sine's peak under the noise analysis window
_LINE_WIDTHS_HZ = np.hypot(_WINDOW_WIDTH_HZ, 0.8 * WIDTHS_HZ)  # the same, once it is on the grid
_DISTANCES_HZ = POINTS_HZ - POINTS_HZ[:, None]


def to_db(power: Floats) -> Floats:
    """Return powers in decibels. Silence gives a finite value."""
    return 10 * np.log10(power + _SILENT_POWER)


def to_power(level_db: Floats) -> Floats:
    """Return decibels as float32 powers."""
    return np.exp(level_db.astype(np.float32, copy=False) * np.float32(np.log(10) / 10))


def noise_db(frames: Frames) -> Floats:
    """Return the residual's power per hertz, in dBFS: (frames, POINTS)."""
    loudness_db = frames.loudness_db[:, None].astype(np.float32)
    return np.maximum(cepstrum.to_decibels(frames.noise) + loudness_db, _MIN_NOISE_DB)


def partial_powers(frames: Frames) -> Floats:
    """Return each partial's power, shared between the two points beside it: (frames, POINTS)."""
    powers = _sample_partials(frames.f0_hz, cepstrum.to_decibels(frames.harmonic))
    harmonic_power = to_power(frames.loudness_db) * frames.harmonic_fraction * frames.voiced
    scale = harmonic_power / powers.sum(axis=1)
    return powers * scale[:, None].astype(np.float32)


@offline_kernel
def _sample_partials(f0_hz: Floats, envelopes_db: Floats) -> Floats:
    """Return the envelopes' power at each multiple of f0, on the two nearest points."""
    out = np.zeros_like(envelopes_db)
    for frame, f0 in enumerate(f0_hz):
        for k in range(1, int(envelope_grid.TOP_HZ / f0) + 1):
            position = envelope_grid.position(k * f0)
            power = 10 ** (0.1 * envelope_grid.interpolate(envelopes_db[frame], position))
            below = min(int(position), POINTS - 2)
            out[frame, below] += (below + 1 - position) * power
            out[frame, below + 1] += (position - below) * power
    return out


def as_lines(powers: Floats) -> Floats:
    """Return the power per hertz that the noise analysis would measure for `partial_powers`."""
    return powers @ _line_shapes()


@functools.cache
def _line_shapes() -> Floats:
    """Return a (POINTS, POINTS) matrix whose rows are peaks of unit power."""
    shapes = _gaussian(_DISTANCES_HZ / _LINE_WIDTHS_HZ)
    return (shapes / (shapes @ WIDTHS_HZ)[:, None]).astype(np.float32)


def _gaussian(deviations: Floats) -> Floats:
    """Return a Gaussian bell of height 1 that is cut off at five standard deviations."""
    return np.where(np.abs(deviations) < 5, np.exp(-0.5 * deviations**2), 0)


def as_skirts(powers: Floats, width_hz: float) -> Floats:
    """Return the power per hertz of partials that start or stop abruptly, as Lorentzian peaks."""
    shapes = 1 / (1 + (_DISTANCES_HZ / np.hypot(width_hz, WIDTHS_HZ)) ** 2)
    return powers @ (shapes / (shapes @ WIDTHS_HZ)[:, None]).astype(np.float32)


def distance_to_partial_hz(f0_hz: Floats) -> Floats:
    """Return how far each point lies from the nearest multiple of f0: (frames, POINTS)."""
    f0, hz = f0_hz[:, None].astype(np.float32), POINTS_HZ.astype(np.float32)
    return np.abs(hz - f0 * np.maximum(np.rint(hz / f0), 1))


def smooth_frequency(values: Floats, deviation_points: float) -> Floats:
    """Return (..., POINTS) values averaged under a Gaussian along the grid."""
    return values @ _smoothing_weights(deviation_points)


@functools.cache
def _smoothing_weights(deviation_points: float) -> Floats:
    """Return a (POINTS, POINTS) matrix whose columns are Gaussians that sum to 1."""
    points = np.arange(POINTS)
    weights = _gaussian((points[:, None] - points) / deviation_points)
    return (weights / weights.sum(axis=0)).astype(np.float32)


def smooth_time(values: Floats, radius: int) -> Floats:
    """Return the mean of the rows within `radius` of each row. The end rows are repeated."""
    return _moving_mean(values.reshape(len(values), -1), radius).reshape(values.shape)


@offline_kernel
def _moving_mean(rows: Floats, radius: int) -> Floats:
    """Return `smooth_time` of a matrix. A running sum would lose quiet rows after loud ones."""
    out = np.zeros_like(rows)
    for row in range(len(rows)):
        for other in range(row - radius, row + radius + 1):
            source = rows[min(max(other, 0), len(rows) - 1)]
            for column in range(len(source)):
                out[row, column] += source[column]
    out /= 2 * radius + 1
    return out


def windows(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return a view with one more axis, which holds the rows around each row.

    The end rows are repeated.
    """
    padded = np.pad(values, [(before, after)] + [(0, 0)] * (values.ndim - 1), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, before + after + 1, axis=0)
