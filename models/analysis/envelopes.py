"""Spectral envelopes of a sound's partials and of its residual noise."""

import functools

import numpy as np

from ...base.jit import Floats, Ints, offline_kernel
from ...voices import envelope_grid
from . import cepstrum
from .timing import HOP, RATE_HZ

_NOISE_FFT_SIZE = 2048
_NOISE_BATCH = 64  # frames that are transformed at a time
_TRUE_ENVELOPE_ITERATIONS = 3


def true_envelope(f0_hz: Floats, amplitudes: Floats) -> Floats:
    """Return cepstra (frames, ORDER) that pass through the partials' amplitudes (frames, partials).

    This is the true amplitude envelope of Imai and Abe, and of Roebel and Rodet. Liftering alone
    gives a curve through the middle of a spectrum. So each iteration raises the spectrum where the
    envelope passes under a partial, and lifters it again. Unlike the published method, it also
    lowers the spectrum where the envelope passes over a partial, because a weak partial would
    otherwise be too loud. The corrections are interpolated linearly between partials, which keeps
    the envelope from ringing in the wide gaps of high notes.
    """
    positions, levels_db, peak_counts = _partial_peaks(f0_hz, amplitudes)
    cepstra = np.zeros((len(f0_hz), cepstrum.ORDER), np.float32)
    for iteration in range(_TRUE_ENVELOPE_ITERATIONS):
        envelopes_db = cepstrum.to_decibels(cepstra) if iteration else np.zeros_like(positions)
        corrections_db = _corrections_db(envelopes_db, positions, levels_db, peak_counts)
        cepstra += cepstrum.from_decibels(corrections_db)
    return cepstra


@offline_kernel
def _partial_peaks(f0_hz: Floats, amplitudes: Floats) -> tuple[Floats, Floats, Ints]:
    """Return the grid positions and the levels in dB of each frame's peaks, and their number.

    Positions and levels have the shape (frames, POINTS), and each row is filled from its start.
    Partials that are too close for the cepstrum to resolve become one peak with their mean power,
    because an envelope over the strongest of them would make all of them that loud.
    """
    min_spacing = 1.1 * envelope_grid.POINTS / cepstrum.ORDER
    positions = np.zeros((len(f0_hz), envelope_grid.POINTS), np.float32)
    levels_db = np.full((len(f0_hz), envelope_grid.POINTS), cepstrum.FLOOR_DB, np.float32)
    peak_counts = np.ones(len(f0_hz), np.int64)
    for frame, f0 in enumerate(f0_hz):
        last = min(int(envelope_grid.TOP_HZ / f0), amplitudes.shape[1])
        peak, first, power = 0, 1, 0.0  # The present peak gathers harmonics `first` to k.
        for k in range(1, last + 1):
            power += amplitudes[frame, k - 1] ** 2
            if (
                k == last
                or envelope_grid.position((k + 1) * f0) - envelope_grid.position(first * f0)
                >= min_spacing
            ):
                positions[frame, peak] = envelope_grid.position(0.5 * (first + k) * f0)
                level_db = 10 * np.log10(power / (k + 1 - first) + 1e-30)
                levels_db[frame, peak] = max(level_db, cepstrum.FLOOR_DB)
                peak, first, power = peak + 1, k + 1, 0.0
                peak_counts[frame] = peak
    return positions, levels_db, peak_counts


@offline_kernel
def _corrections_db(
    envelopes_db: Floats, positions: Floats, levels_db: Floats, peak_counts: Ints
) -> Floats:
    """Return how far each envelope lies under its peaks, interpolated linearly onto the grid."""
    out = np.empty_like(envelopes_db)
    for frame in range(len(out)):
        point, position, error_db = 0, np.float32(0), np.float32(0)
        for peak in range(peak_counts[frame]):
            next_position = positions[frame, peak]
            next_error_db = levels_db[frame, peak] - envelope_grid.interpolate(
                envelopes_db[frame], next_position
            )
            slope = (
                (next_error_db - error_db) / (next_position - position) if peak else np.float32(0)
            )
            position, error_db = next_position, next_error_db
            while point <= position:
                out[frame, point] = error_db + slope * (point - position)
                point += 1
        out[frame, point:] = error_db
    return out


def noise_density(residual: Floats, frame_count: int) -> Floats:
    """Return the residual's power per hertz on the envelope grid, as (frame_count, POINTS)."""
    size = _NOISE_FFT_SIZE
    window = (np.sin(np.pi * np.arange(size) / size) ** 4).astype(np.float32)
    padded = np.pad(residual, (size // 2, size))
    # The window is so long that it is enough to measure the even frames and interpolate the odd.
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[:: 2 * HOP]
    density = np.empty((2 * len(frames) - 1, envelope_grid.POINTS), np.float32)
    for first in range(0, len(frames), _NOISE_BATCH):
        batch = slice(first, first + _NOISE_BATCH)
        spectra = np.fft.rfft(frames[batch] * window)
        density[::2][batch] = (spectra.real**2 + spectra.imag**2) @ _bin_weights()
    density[1::2] = 0.5 * (density[:-1:2] + density[2::2])
    return density[:frame_count] * np.float32(2 / RATE_HZ / np.sum(window**2))


@functools.cache
def _bin_weights() -> Floats:
    """Return the (bins, POINTS) matrix that averages FFT bins onto the envelope grid.

    Each average is as wide as the cepstrum's own smoothing. Smoothing the power here keeps the
    noise's level, whereas smoothing the decibels later would lower it.
    """
    bin_hz = np.fft.rfftfreq(_NOISE_FFT_SIZE, 1 / RATE_HZ)
    half_widths_hz = np.maximum(
        envelope_grid.WIDTHS_HZ * envelope_grid.POINTS / cepstrum.ORDER, bin_hz[1]
    )
    weights = np.maximum(1 - np.abs(bin_hz[:, None] - envelope_grid.POINTS_HZ) / half_widths_hz, 0)
    return (weights / weights.sum(axis=0)).astype(np.float32)
