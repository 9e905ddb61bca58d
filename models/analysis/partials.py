"""Pitch-synchronous measurement of the partials in a voiced stretch of sound.

The sound is resampled so that every period has the same length, and is laid out as a matrix with
one period in each row. That removes vibrato and glides. What repeats down the columns is then the
harmonic part, each row's spectrum gives the partials, and the drift of their phases from row to
row corrects the pitch.
"""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Real, kernel, offline_kernel
from ...voices import envelope_grid
from .timing import HOP, RATE_HZ

OVERSAMPLING = 2  # `measure` takes sound at this multiple of RATE_HZ.
# Half of the averaging window is the longer of these two lengths.
_HALF_WINDOW_PERIODS = 2.0
_HALF_WINDOW_S = 0.012
_REFINING_PARTIALS = 12  # the number of partials that correct the pitch
_LINEAR_PHASE_SAMPLES = 16  # Resampling treats the phase as linear over this many samples.


class Partials(NamedTuple):
    """The harmonic part of a voiced stretch of sound."""

    f0_hz: Floats  # the refined fundamental, (frames,)
    amplitudes: Floats  # (frames, partials)
    waveform: Floats  # the partials' sum with their recorded phases, from first frame to last


def measure(oversampled: Floats, first_frame: int, f0_hz: Floats) -> Partials:
    """Measure the partials of the frames from `first_frame` on, given a rough f0 for each frame.

    `oversampled` is the whole sound, at OVERSAMPLING times RATE_HZ.
    """
    margin = int(RATE_HZ * (_HALF_WINDOW_S + (_HALF_WINDOW_PERIODS + 3) / f0_hz.min())) // HOP + 1
    inner = slice(margin, -margin)
    f0_hz = np.pad(f0_hz, margin, mode="edge")
    start = (first_frame - margin) * HOP
    for _ in range(2):
        turns = _phase_turns(f0_hz)
        periods = _resample_periods(oversampled, start, turns, f0_hz, False)
        f0_hz = _refine_f0(f0_hz, periods, turns[::HOP])
    turns = _phase_turns(f0_hz)
    frame_turns = turns[::HOP]
    periods = _resample_periods(oversampled, start, turns, f0_hz, True)

    spectra = _period_spectra(periods, int(envelope_grid.TOP_HZ / f0_hz.min()))
    amplitudes = np.abs(
        _average_rows(spectra, frame_turns[inner] - 1, _half_window_periods(f0_hz[inner]))
    )
    period_indexes = np.arange(len(periods), dtype=float)
    period_f0_hz = np.interp(period_indexes, frame_turns, f0_hz)
    harmonic_part = _average_rows(periods, period_indexes, _half_window_periods(period_f0_hz))
    positions = turns[margin * HOP : -margin * HOP] * periods.shape[1]
    return Partials(f0_hz[inner], amplitudes, _interpolate(_remove_drift(harmonic_part), positions))


def _half_window_periods(f0_hz: Floats) -> Floats:
    """Return half the length of the averaging window at each f0, in periods."""
    return np.maximum(_HALF_WINDOW_PERIODS, _HALF_WINDOW_S * f0_hz)


@offline_kernel
def _phase_turns(f0_hz: Floats) -> Floats:
    """Return the fundamental's phase in turns at each sample, with f0 ramping between frames."""
    turns = np.zeros((len(f0_hz) - 1) * HOP + 1)
    for frame in range(len(f0_hz) - 1):
        hop_turns, start = turns[frame * HOP :], turns[frame * HOP]
        step = f0_hz[frame] / RATE_HZ
        chirp = (f0_hz[frame + 1] - f0_hz[frame]) / (2 * HOP * RATE_HZ)
        for n in range(HOP + 1):
            hop_turns[n] = start + n * (step + n * chirp)
    return turns


@offline_kernel
def _resample_periods(
    oversampled: Floats, start: int, turns: Floats, f0_hz: Floats, is_precise: bool
) -> Floats:
    """Return the sound at even steps of phase, as (periods, columns).

    `turns` is the phase at each sample of RATE_HZ from `start` on. Without `is_precise` there are
    about half as many columns and the interpolation is linear, which is enough to refine the pitch.
    """
    columns = 8 * int((OVERSAMPLING if is_precise else 1) * RATE_HZ / f0_hz.min() / 8 + 1)
    out = np.zeros(int(turns[-1]) * columns, np.float32)
    index = 0
    for n in range(0, len(turns) - 1, _LINEAR_PHASE_SAMPLES):
        first, last = turns[n] * columns, turns[n + _LINEAR_PHASE_SAMPLES] * columns
        step = OVERSAMPLING * _LINEAR_PHASE_SAMPLES / (last - first)
        while index < min(last, len(out)):
            position = OVERSAMPLING * (start + n) + (index - first) * step
            out[index] = (
                _lagrange(oversampled, position) if is_precise else _linear(oversampled, position)
            )
            index += 1
    return out.reshape(-1, columns)


def _period_spectra(periods: Floats, partial_count: int) -> np.ndarray:
    """Return the partials' complex amplitudes under a Hann window that spans two periods.

    The result has one row fewer than `periods`, and its row p is centred on turn p + 1.
    """
    columns = periods.shape[1]
    fade_in = (np.sin(0.5 * np.pi * np.arange(columns) / columns) ** 2).astype(np.float32)
    folded = periods[:-1] * fade_in + periods[1:] * (1 - fade_in)
    return (np.fft.rfft(folded)[:, 1 : partial_count + 1] * (2 / columns)).astype(np.complex64)


@offline_kernel
def _remove_drift(periods: Floats) -> Floats:
    """Return the periods as one signal, less its moving average over a period.

    What moves more slowly than the fundamental survives `_average_rows`, but is not a partial.
    """
    signal, half_period = periods.ravel(), periods.shape[1] // 2
    out = np.empty_like(signal)
    total = np.float64(signal[:half_period].sum())
    for n in range(len(signal)):
        out[n] = signal[n] - total * (0.5 / half_period)
        entering = signal[n + half_period] if n + half_period < len(signal) else np.float32(0)
        total += entering - (signal[n - half_period] if n >= half_period else np.float32(0))
    return out


def _refine_f0(f0_hz: Floats, periods: Floats, frame_turns: Floats) -> Floats:
    """Return f0 corrected by the strong partials' phase advance from one period to the next."""
    spectra = _period_spectra(periods, _REFINING_PARTIALS)
    harmonic_numbers = np.arange(1, spectra.shape[1] + 1)
    advances = _average_rows(
        spectra[1:] * spectra[:-1].conj(), frame_turns - 1.5, _half_window_periods(f0_hz)
    )
    weights = np.abs(advances) * harmonic_numbers
    weighted_sum = (weights * np.angle(advances) / harmonic_numbers).sum(axis=1)
    error_radians = weighted_sum / (weights.sum(axis=1) + 1e-30)
    return f0_hz * (1 + np.clip(error_radians / (2 * np.pi), -0.03, 0.03))


@offline_kernel
def _average_rows(rows: np.ndarray, centres: Floats, half_widths: Floats) -> np.ndarray:
    """Return the Hann-weighted mean of the rows around each centre, which may be fractional."""
    out = np.zeros((len(centres), rows.shape[1]), rows.dtype)
    for index in range(len(centres)):
        centre, half_width = centres[index], half_widths[index]
        total_weight = 1e-9
        first, end = int(centre - half_width) + 1, int(centre + half_width) + 1
        for row in range(max(first, 0), min(end, len(rows))):
            weight = np.float32(1 + np.cos(np.pi * (row - centre) / half_width))
            total_weight += float(weight)
            for column in range(rows.shape[1]):
                out[index, column] += weight * rows[row, column]
        for column in range(rows.shape[1]):
            out[index, column] *= np.float32(1 / total_weight)
    return out


@offline_kernel
def _interpolate(signal: Floats, positions: Floats) -> Floats:
    """Return the signal at each fractional sample position, by Lagrange interpolation."""
    out = np.empty(len(positions), np.float32)
    for index in range(len(positions)):
        out[index] = _lagrange(signal, positions[index])
    return out


@kernel
def _linear(signal: Floats, position: float) -> Real:
    """Return the signal at a position by linear interpolation, or 0 outside the signal."""
    if not 0 <= position < len(signal) - 1:
        return np.float32(0)
    n = np.uint64(int(position))
    return signal[n] + np.float32(position - int(position)) * (signal[n + np.uint64(1)] - signal[n])


@kernel
def _lagrange(signal: Floats, position: float) -> float:
    """Return the signal at a position by six-point interpolation, or 0 outside the signal."""
    if not 2 <= position < len(signal) - 3:
        return 0.0
    n = int(position)
    x, taps = position - n, signal[np.uint64(n - 2) :]
    outer, middle, inner = (x + 2) * (x - 3), (x + 1) * (x - 2), x * (x - 1)
    return (
        middle * inner * (taps[5] * (x + 2) - taps[0] * (x - 3)) * (1 / 120)
        + outer * inner * (taps[1] * (x - 2) - taps[4] * (x + 1)) * (1 / 24)
        + outer * middle * (taps[3] * x - taps[2] * (x - 1)) * (1 / 12)
    )
