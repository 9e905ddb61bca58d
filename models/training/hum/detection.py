"""Telling mains hum from low notes, and following its frequency.

Hum is a line at a harmonic of 50 or 60 Hz that keeps one level from the start of a recording to
its end, whatever is played. A note's partial starts with its note, and fades or ends with it.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....base.audio import resample
from ....base.jit import Floats

WINDOW_CYCLES, HOP_CYCLES = 16, 4  # A frame's length and spacing, in cycles of the mains.
SIDE_BINS = 2  # A steady line has no power this far away, where a Hann window has its first zero.
_CYCLE_SAMPLES = 32
_HARMONICS = np.arange(1, 9)
_TOLERANCE_HZ = 0.5  # G1, the nearest note to either frequency, is 1 Hz from 50.
_CLEAR_DB = 12.0  # A clear line stands this far above its sides.
_MAX_CLARITY_DB, _SMOOTHING_FRAMES = 50.0, 3.0
_STEADY_DB = 1.0
_CHANGED_DB = 6.0
_MIN_STEADY_FRAMES, _MIN_STEADY_SHARE, _MAX_ABSENT_SHARE = 3, 0.1, 0.1
_LEVEL_RANGE_DB = -40.0, -10.0  # of a line that matters, against the loudest frame
_MAX_LONE_HUM_DB = -30.0  # A recording of nothing but hum is further below full scale than this.
_LOWEST_NOTE_HZ = 27.0


class Hum(NamedTuple):
    """The hum in a recording."""

    times_s: Floats
    hz: Floats  # the mains frequency at those times
    power: float  # of its strongest steady line


class _Lines(NamedTuple):
    """What lies at each harmonic of the mains in each frame: (harmonics, frames)."""

    level_db: Floats
    side_db: Floats
    hz: Floats  # the mains frequency that the line's change of phase implies


def detect(sound: Floats, rate_hz: int, mains_hz: int) -> Hum | None:
    """Return the hum of a mains frequency in a sound, or None if there is none that matters."""
    duration_cycles = len(sound) * mains_hz / rate_hz
    if duration_cycles < WINDOW_CYCLES + HOP_CYCLES * _MIN_STEADY_FRAMES + 1:
        return None
    sound = sound - sound.mean()
    lines = _measure_lines(resample(sound, rate_hz, _CYCLE_SAMPLES * mains_hz), mains_hz)
    centres = WINDOW_CYCLES / 2 + HOP_CYCLES * (np.arange(lines.hz.shape[1]) + 0.5)
    times_s, half_s = centres / mains_hz, WINDOW_CYCLES / 4 / mains_hz
    spans = np.round(rate_hz * (times_s[:, None] + [-half_s, half_s])).astype(int)
    total_db = _to_db(np.array([np.mean(sound[first:end] ** 2) for first, end in spans]))
    steady = np.array(
        [_steady_frames(*row, total_db, mains_hz) for row in zip(*lines, strict=True)]
    )
    if not steady.any():
        return None
    loud = np.flatnonzero(total_db > total_db.max() - _CHANGED_DB)
    probes = spans[np.percentile(loud, [10, 30, 50, 70, 90], method="nearest").astype(int)]
    note_hz = float(np.median([_fundamental_hz(sound[a:b], rate_hz) for a, b in probes]))
    levels_db = {}
    for index in np.flatnonzero(steady.any(axis=1)).tolist():
        level_db = float(np.median(lines.level_db[index, steady[index]]))
        if _is_independent(lines, index, steady[index], level_db, total_db, note_hz):
            levels_db[index] = level_db
    # One high line alone is more probably a resonance or a machine.
    is_mains = len(levels_db) > 1 or min(levels_db, default=np.inf) < 3
    if not is_mains or max(levels_db.values()) < total_db.max() + _LEVEL_RANGE_DB[0]:
        return None
    hz = _follow_frequency(lines, steady & np.isin(_HARMONICS - 1, list(levels_db))[:, None])
    return Hum(times_s, hz, 10 ** (max(levels_db.values()) / 10))


def _follow_frequency(lines: _Lines, steady: np.ndarray) -> Floats:
    """Return the mains frequency in each frame, from the clearest steady lines near that time."""
    clarity = 10 ** (np.minimum(lines.level_db - lines.side_db, _MAX_CLARITY_DB) / 10)
    weights = steady * clarity * _HARMONICS[:, None] ** 2
    frames = np.arange(steady.shape[1])
    nearness = 1 / (1 + (frames[:, None] - frames) ** 2 / _SMOOTHING_FRAMES**2) ** 2
    return nearness @ (weights * lines.hz).sum(axis=0) / (nearness @ weights.sum(axis=0))


def _to_db(power: Floats) -> Floats:
    """Return a power in decibels."""
    return 10 * np.log10(power + 1e-20)


def _measure_lines(sound: Floats, mains_hz: int) -> _Lines:
    """Return the strongest line near each harmonic, from each frame and the one after it."""
    size, hop, padding = WINDOW_CYCLES * _CYCLE_SAMPLES, HOP_CYCLES * _CYCLE_SAMPLES, 4
    window = np.hanning(size + 1)[:-1]
    frames = sliding_window_view(sound, size)[::hop] * window * np.sqrt(2) / window.sum()
    spectra = np.fft.rfft(frames, padding * size)
    power, times = np.abs(spectra[:-1]) ** 2 + np.abs(spectra[1:]) ** 2, np.arange(len(frames) - 1)
    rows = []
    for harmonic in _HARMONICS:
        centre = padding * WINDOW_CYCLES * harmonic
        reach = round(centre * _TOLERANCE_HZ / mains_hz)
        peaks = centre - reach + power[:, centre - reach : centre + reach + 1].argmax(axis=1)
        sides = (
            power[times, peaks - padding * SIDE_BINS] + power[times, peaks + padding * SIDE_BINS]
        )
        turns = np.angle(spectra[times + 1, peaks] * spectra[times, peaks].conj()) / (2 * np.pi)
        hz = mains_hz * (1 + turns / (HOP_CYCLES * harmonic))
        rows.append((_to_db(power[times, peaks] / 2), _to_db(sides / 4), hz))
    return _Lines(*np.swapaxes(rows, 0, 1))


def _steady_frames(
    level_db: Floats, side_db: Floats, hz: Floats, total_db: Floats, mains_hz: int
) -> np.ndarray:
    """Return a mask of the frames that show a line alone at its lasting level, if it has one.

    A note can hide hum, but cannot take it away. Only an edit can, which leaves silence.
    """
    clear = (level_db > side_db + _CLEAR_DB) & (np.abs(hz - mains_hz) <= _TOLERANCE_HZ)
    if not clear.any():
        return clear
    counts = np.sum(np.abs(level_db[clear] - level_db[clear, None]) < _STEADY_DB / 2, axis=1)
    # A note on the line adds to it, so the lowest level that is common is the hum's.
    lasting_db = level_db[clear][2 * counts >= counts.max()].min()
    lasting_db = np.median(level_db[clear & (np.abs(level_db - lasting_db) < _STEADY_DB)])
    steady = clear & (np.abs(level_db - lasting_db) < _STEADY_DB)
    absent = (np.maximum(level_db, side_db) < lasting_db - _CHANGED_DB) & (total_db > lasting_db)
    is_lasting = steady.sum() >= max(_MIN_STEADY_FRAMES, _MIN_STEADY_SHARE * len(steady))
    return steady & is_lasting & (absent.mean() <= _MAX_ABSENT_SHARE)


def _is_independent(
    lines: _Lines, index: int, steady: np.ndarray, level_db: float, total_db: Floats, note_hz: float
) -> bool:
    """Return whether a steady line is no part of the loud note whose fundamental is `note_hz`."""
    if total_db.max() < _MAX_LONE_HUM_DB and steady.all() and np.ptp(total_db) < _STEADY_DB:
        return bool(note_hz) and note_hz < 2.1 * lines.hz[index, 0]
    if level_db > total_db.max() + _LEVEL_RANGE_DB[1]:
        return False
    number = np.median(lines.hz[index, steady]) * _HARMONICS[index] / (note_hz or np.inf)
    is_partial = abs(number - round(number)) < 0.03 * round(number)
    raised = np.flatnonzero(lines.level_db[index] > level_db + _CHANGED_DB)
    if not len(raised):
        return not is_partial
    # The tail of a decaying partial can be level for a while. Only hum is so before the note too.
    in_rests = np.flatnonzero(steady & (total_db < total_db.max() + _LEVEL_RANGE_DB[1]))
    if len(in_rests) and in_rests[0] < raised[-1] and in_rests[-1] > raised[0]:
        return True
    return bool(note_hz and not is_partial and 2 * np.ptp(np.flatnonzero(steady)) > len(steady))


def _fundamental_hz(excerpt: Floats, rate_hz: int) -> float:
    """Return the fundamental frequency of a short sound, or 0 if it does not repeat."""
    longest = int(rate_hz / _LOWEST_NOTE_HZ)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(excerpt, 2 * len(excerpt))) ** 2)[:longest]
    correlation /= (len(excerpt) - np.arange(longest)) * (np.mean(excerpt**2) + 1e-20)
    correlation[: np.argmax(correlation < 0)] = 0
    middle = correlation[1:-1]
    is_peak = (middle >= correlation[:-2]) & (middle > correlation[2:])
    lags = 1 + np.flatnonzero(is_peak & (middle > max(0.95 * middle.max(), 0.5)))
    return rate_hz / lags[0] if len(lags) else 0.0
