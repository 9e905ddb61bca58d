"""Split a pitched stretch of sound into its partials and the rest.

The sound is resampled so that every period has the same length, and laid out one period a row.
Vibrato and glides then vanish: what repeats down the columns is harmonic, each row's spectrum
gives the partials, and their drift in phase from row to row corrects the pitch.
"""

from typing import NamedTuple

import numpy as np

from ...voices import grid
from ...voices.jit import Floats, offline_kernel
from .timing import HOP, RATE_HZ

OVERSAMPLING = 2
# Half the length of the averaging window: so many periods, or so long, whichever is more.
_REACH_PERIODS = 2.0
_REACH_S = 0.012
_REFINING_PARTIALS = 12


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
        f0_hz = _refined(f0_hz, _rows(oversampled, start, turns, f0_hz, 1), turns[::HOP])
    turns = _phase_turns(f0_hz)
    rows = _rows(oversampled, start, turns, f0_hz, OVERSAMPLING)

    spectra = _spectra(rows, int(grid.TOP_HZ / f0_hz.min()))
    amplitudes = np.abs(_average(spectra, turns[::HOP][inner] - 1, _reach(f0_hz[inner])))
    numbers = np.arange(len(rows), dtype=float)
    repeating = _average(rows, numbers, _reach(np.interp(numbers, turns[::HOP], f0_hz)))
    repeating -= _drift(repeating)
    places = turns[margin * HOP : -margin * HOP] * rows.shape[1]
    return Partials(f0_hz[inner], amplitudes, _interpolate(repeating.ravel(), places))


def _reach(f0_hz: Floats) -> Floats:
    return np.maximum(_REACH_PERIODS, _REACH_S * f0_hz)


def _phase_turns(f0_hz: Floats) -> Floats:
    """The fundamental's phase at each sample."""
    steps = np.interp(np.arange((len(f0_hz) - 1) * HOP + 1), np.arange(len(f0_hz)) * HOP, f0_hz)
    return (np.cumsum(steps) - steps[0]) / RATE_HZ


def _rows(oversampled: Floats, start: int, turns: Floats, f0_hz: Floats, fineness: int) -> Floats:
    """The sound at even steps of phase: (periods, columns)."""
    columns = 8 * int(fineness * RATE_HZ / f0_hz.min() / 8 + 1)
    steps = np.arange(int(turns[-1]) * columns) / columns
    samples = np.interp(steps, turns, np.arange(start, start + len(turns), dtype=float))
    return _interpolate(oversampled, samples * OVERSAMPLING).reshape(-1, columns)


def _spectra(rows: Floats, partials: int) -> np.ndarray:
    """Complex amplitudes under a Hann window of two periods; row p is centred on turn p + 1."""
    columns = rows.shape[1]
    rise = (np.sin(0.5 * np.pi * np.arange(columns) / columns) ** 2).astype(np.float32)
    folded = rows[:-1] * rise + rows[1:] * (1 - rise)
    return (np.fft.rfft(folded)[:, 1 : partials + 1] * (2 / columns)).astype(np.complex64)


def _drift(rows: Floats) -> Floats:
    """What moves slower than the fundamental. It passes the average, but is no partial."""
    columns = rows.shape[1]
    sums = np.cumsum(np.pad(rows.ravel(), (columns // 2, columns // 2)), dtype=float)
    return ((sums[columns:] - sums[:-columns]) / columns).reshape(rows.shape)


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
            total += weight
            for column in range(rows.shape[1]):
                out[index, column] += weight * rows[row, column]
        for column in range(rows.shape[1]):
            out[index, column] *= np.float32(1 / total)
    return out


@offline_kernel
def _interpolate(signal: Floats, places: Floats) -> Floats:
    """Six-point Lagrange interpolation, with silence outside the signal."""
    out = np.zeros(len(places), np.float32)
    for index in range(len(places)):
        if 2 <= places[index] < len(signal) - 3:
            n = int(places[index])
            x = places[index] - n
            near = signal[n - 2 : n + 4]
            outer, middle, inner = (x + 2) * (x - 3), (x + 1) * (x - 2), x * (x - 1)
            out[index] = (
                middle * inner * (near[5] * (x + 2) - near[0] * (x - 3)) * (1 / 120)
                + outer * inner * (near[1] * (x - 2) - near[4] * (x + 1)) * (1 / 24)
                + outer * middle * (near[3] * x - near[2] * (x - 1)) * (1 / 12)
            )
    return out
