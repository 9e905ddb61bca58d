"""Split a pitched stretch of sound into its partials and the rest.

The sound is resampled so that every period has the same length, and laid out one period a row.
Vibrato and glides then vanish: what repeats down the columns is harmonic, each row's spectrum
gives the partials, and their drift in phase from row to row corrects the pitch.
"""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Real, kernel, offline_kernel
from ...voices import envelope_grid
from .timing import HOP, RATE_HZ

OVERSAMPLING = 2
# Half the length of the averaging window: so many periods, or so long, whichever is more.
_REACH_PERIODS = 2.0
_REACH_S = 0.012
_REFINING_PARTIALS = 12
_STRAIGHT = 16  # samples over which phase is taken to rise in a straight line


class Partials(NamedTuple):
    f0_hz: Floats  # (frames,)
    amplitudes: Floats  # (frames, partials)
    waveform: Floats  # their sum with the recorded phases, from the first frame to the last


def measure(oversampled: Floats, first_frame: int, f0_hz: Floats) -> Partials:
    """Measure from `first_frame` on, given a rough pitch for each frame."""
    margin = int(RATE_HZ * (_REACH_S + (_REACH_PERIODS + 3) / f0_hz.min())) // HOP + 1
    inner = slice(margin, -margin)
    f0_hz = np.pad(f0_hz, margin, mode="edge")
    start = (first_frame - margin) * HOP
    for _ in range(2):
        turns = _phase_turns(f0_hz)
        f0_hz = _refined(f0_hz, _rows(oversampled, start, turns, f0_hz, False), turns[::HOP])
    turns = _phase_turns(f0_hz)
    rows = _rows(oversampled, start, turns, f0_hz, True)

    spectra = _spectra(rows, int(envelope_grid.TOP_HZ / f0_hz.min()))
    amplitudes = np.abs(_average(spectra, turns[::HOP][inner] - 1, _reach(f0_hz[inner])))
    numbers = np.arange(len(rows), dtype=float)
    repeating = _average(rows, numbers, _reach(np.interp(numbers, turns[::HOP], f0_hz)))
    places = turns[margin * HOP : -margin * HOP] * rows.shape[1]
    return Partials(f0_hz[inner], amplitudes, _interpolate(_without_drift(repeating), places))


def _reach(f0_hz: Floats) -> Floats:
    return np.maximum(_REACH_PERIODS, _REACH_S * f0_hz)


@offline_kernel
def _phase_turns(f0_hz: Floats) -> Floats:
    """The fundamental's phase at each sample, with the pitch ramping from frame to frame."""
    turns = np.zeros((len(f0_hz) - 1) * HOP + 1)
    for frame in range(len(f0_hz) - 1):
        piece, start = turns[frame * HOP :], turns[frame * HOP]
        step, bend = f0_hz[frame] / RATE_HZ, (f0_hz[frame + 1] - f0_hz[frame]) / (2 * HOP * RATE_HZ)
        for n in range(HOP + 1):
            piece[n] = start + n * (step + n * bend)
    return turns


@offline_kernel
def _rows(oversampled: Floats, start: int, turns: Floats, f0_hz: Floats, exact: bool) -> Floats:
    """The sound at even steps of phase: (periods, columns). The rough kind serves to find pitch."""
    columns = 8 * int((OVERSAMPLING if exact else 1) * RATE_HZ / f0_hz.min() / 8 + 1)
    out = np.zeros(int(turns[-1]) * columns, np.float32)
    index = 0
    for n in range(0, len(turns) - 1, _STRAIGHT):
        first, last = turns[n] * columns, turns[n + _STRAIGHT] * columns
        step = OVERSAMPLING * _STRAIGHT / (last - first)
        while index < min(last, len(out)):
            place = OVERSAMPLING * (start + n) + (index - first) * step
            out[index] = _lagrange(oversampled, place) if exact else _linear(oversampled, place)
            index += 1
    return out.reshape(-1, columns)


def _spectra(rows: Floats, partials: int) -> np.ndarray:
    """Complex amplitudes under a Hann window of two periods; row p is centred on turn p + 1."""
    columns = rows.shape[1]
    rise = (np.sin(0.5 * np.pi * np.arange(columns) / columns) ** 2).astype(np.float32)
    folded = rows[:-1] * rise + rows[1:] * (1 - rise)
    return (np.fft.rfft(folded)[:, 1 : partials + 1] * (2 / columns)).astype(np.complex64)


@offline_kernel
def _without_drift(rows: Floats) -> Floats:
    """Take out what moves slower than the fundamental: it passes the average, but is no partial."""
    signal, half = rows.ravel(), rows.shape[1] // 2
    out = np.empty_like(signal)
    total = np.float64(signal[:half].sum())
    for n in range(len(signal)):
        out[n] = signal[n] - total * (0.5 / half)
        entering = signal[n + half] if n + half < len(signal) else np.float32(0)
        total += entering - (signal[n - half] if n >= half else np.float32(0))
    return out


def _refined(f0_hz: Floats, rows: Floats, frame_turns: Floats) -> Floats:
    """Correct the pitch by how far the strong partials turn from one period to the next."""
    spectra = _spectra(rows, _REFINING_PARTIALS)
    numbers = np.arange(1, spectra.shape[1] + 1)
    turning = _average(spectra[1:] * spectra[:-1].conj(), frame_turns - 1.5, _reach(f0_hz))
    weights = np.abs(turning) * numbers
    error = (weights * np.angle(turning) / numbers).sum(axis=1) / (weights.sum(axis=1) + 1e-30)
    return f0_hz * (1 + np.clip(error / (2 * np.pi), -0.03, 0.03))


@offline_kernel
def _average(rows: np.ndarray, centres: Floats, reaches: Floats) -> np.ndarray:
    """Hann-weighted means of the rows around each centre, which may lie between rows."""
    out = np.zeros((len(centres), rows.shape[1]), rows.dtype)
    for index in range(len(centres)):
        centre, reach = centres[index], reaches[index]
        total = 1e-9
        for row in range(max(int(centre - reach) + 1, 0), min(int(centre + reach) + 1, len(rows))):
            weight = np.float32(1 + np.cos(np.pi * (row - centre) / reach))
            total += float(weight)
            for column in range(rows.shape[1]):
                out[index, column] += weight * rows[row, column]
        for column in range(rows.shape[1]):
            out[index, column] *= np.float32(1 / total)
    return out


@offline_kernel
def _interpolate(signal: Floats, places: Floats) -> Floats:
    out = np.empty(len(places), np.float32)
    for index in range(len(places)):
        out[index] = _lagrange(signal, places[index])
    return out


@kernel
def _linear(signal: Floats, place: float) -> Real:
    if not 0 <= place < len(signal) - 1:
        return np.float32(0)
    n = np.uint64(int(place))
    return signal[n] + np.float32(place - int(place)) * (signal[n + np.uint64(1)] - signal[n])


@kernel
def _lagrange(signal: Floats, place: float) -> float:
    """Six-point interpolation, with silence outside the signal."""
    if not 2 <= place < len(signal) - 3:
        return 0.0
    n = int(place)
    x, near = place - n, signal[np.uint64(n - 2) :]
    outer, middle, inner = (x + 2) * (x - 3), (x + 1) * (x - 2), x * (x - 1)
    return (
        middle * inner * (near[5] * (x + 2) - near[0] * (x - 3)) * (1 / 120)
        + outer * inner * (near[1] * (x - 2) - near[4] * (x + 1)) * (1 / 24)
        + outer * middle * (near[3] * x - near[2] * (x - 1)) * (1 / 12)
    )
