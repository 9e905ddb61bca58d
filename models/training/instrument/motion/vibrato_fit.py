"""Fitting the depth, rate and onset of the recordings' vibrato.

A note has vibrato if its pitch repeats itself at a rate that players use. Around each frame of such
a note, a sinusoid of that rate is fitted to the pitch. The median amplitude of those sinusoids, by
the time since the onset, gives the depth, the delay and the rise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .....base.jit import Floats
from ....analysis.timing import FRAME_RATE_HZ
from ...notes import Note

_RATES_HZ = np.arange(3.5, 9.01, 0.05)
_MIN_NOTE_S = 0.45  # A shorter note has too few cycles to tell vibrato from a slide.
_MAX_AGE_S = 3.0  # The depth is fitted over this much of each note.
_SETTLING_S = 0.05  # The pitch is still arriving for this long after the onset.
_MIN_PERIODICITY = 0.4
_MIN_CENTS = 3.0  # A narrower vibrato is left to the walk.
_MIN_SHARE = 0.55  # This share of the notes that are long enough must have vibrato.
_WINDOW_CYCLES = 2.0  # the length of the Hann window under which each sinusoid is fitted
_DELAYS_S, _RISES_S = np.arange(0, 1.01, 0.025), np.arange(0.05, 1.51, 0.05)
# The engine's vibrato, measured as here, has these relative deviations at an irregularity of 1.
_DEPTH_SD, _SPEED_SD = 0.28, 0.085


class Vibrato(NamedTuple):
    """A vibrato, named and measured as the engine's parameters are."""

    vibrato_cents: float  # the peak deviation, or 0 if the recordings have no vibrato
    vibrato_hz: float
    vibrato_delay_ms: float
    vibrato_rise_ms: float
    irregularity: float


# The other fields are the engine's defaults, which apply if the performer adds vibrato.
NO_VIBRATO = Vibrato(0.0, 5.7, 150.0, 400.0, 0.5)


class _Oscillation(NamedTuple):
    """One note's vibrato, for each frame from _SETTLING_S after its onset."""

    phasors: np.ndarray  # The magnitude is the depth in cents, and the angle is the phase.
    rate_hz: float


def fit(notes: Sequence[Note]) -> Vibrato:
    """Return the typical vibrato of these notes, or NO_VIBRATO if most are played straight."""
    contours = [_contour_cents(note) for note in notes]
    contours = [c for c in contours if len(c) >= (_MIN_NOTE_S - _SETTLING_S) * FRAME_RATE_HZ]
    found = [each for each in map(_find_oscillation, contours) if each]
    # A long note is better evidence than a short one, in which a player may have no time to start.
    evidence = sum(min(len(contour), FRAME_RATE_HZ) for contour in contours)
    support = sum(min(len(each.phasors), FRAME_RATE_HZ) for each in found)
    if not found or support < _MIN_SHARE * evidence:
        return NO_VIBRATO
    rate_hz = float(np.median([each.rate_hz for each in found]))
    cents, delay_s, rise_s = _fit_onset([np.abs(each.phasors) for each in found], rate_hz)
    return Vibrato(
        vibrato_cents=round(cents, 1),
        vibrato_hz=round(rate_hz, 2),
        vibrato_delay_ms=round(1000 * delay_s, 0),
        vibrato_rise_ms=round(1000 * rise_s, 0),
        irregularity=round(_irregularity(found, delay_s + rise_s), 2),
    )


def without_vibrato(cents: Floats, vibrato: Vibrato) -> Floats:
    """Return a pitch contour (frames,) without the part that the engine's vibrato will play."""
    if not vibrato.vibrato_cents:
        return cents
    found = _find_oscillation(cents)
    return cents - (found.phasors if found else _phasors(cents, vibrato.vibrato_hz)).real


def _contour_cents(note: Note) -> Floats:
    """Return a note's pitch from _SETTLING_S to its release, bridged where it is off pitch."""
    indices = np.arange(note.onset + int(_SETTLING_S * FRAME_RATE_HZ), note.sustain.stop)
    known = np.flatnonzero(note.on_pitch)
    return np.interp(indices, known, 100 * (note.frames.pitch[known] - note.pitch))


def _find_oscillation(cents: Floats) -> _Oscillation | None:
    """Return the vibrato in a pitch contour, or None if it has none."""
    # The difference of two averages keeps the rates of vibrato, and drops drift and jitter.
    swing = _average(cents, _hann(0.06)) - _average(cents, _hann(0.4))
    # Clipping keeps one slide or slip from outweighing the rest of the note.
    limit = np.percentile(np.abs(swing), 80)
    swing = swing.clip(-limit, limit)
    turns = np.outer(_RATES_HZ, np.arange(len(swing)) / FRAME_RATE_HZ)
    rate_hz = float(_RATES_HZ[np.abs(np.exp(2j * np.pi * turns) @ swing).argmax()])
    period = round(FRAME_RATE_HZ / rate_hz)
    if len(swing) < 2 * period:
        return None
    periodicity = min(_correlation(swing, period), -_correlation(swing, period // 2))
    if periodicity < _MIN_PERIODICITY:
        return None
    phasors = _phasors(cents, rate_hz)
    if np.percentile(np.abs(phasors), 60) < _MIN_CENTS:
        return None
    # The mean advance of the phase is a better rate than the highest peak of an uneven vibrato.
    radians = np.angle(np.vdot(phasors[:-1], phasors[1:]))
    mean_hz = np.clip(radians * FRAME_RATE_HZ / (2 * np.pi), _RATES_HZ[0], _RATES_HZ[-1])
    return _Oscillation(_phasors(cents, mean_hz), float(mean_hz))


def _phasors(cents: Floats, rate_hz: float) -> np.ndarray:
    """Return the complex sinusoid that fits best around each frame, beside a straight line."""
    window = _hann(_WINDOW_CYCLES / rate_hz)
    half = len(window) // 2
    times_s = np.arange(-half, half + 1) / FRAME_RATE_HZ
    radians = 2 * np.pi * rate_hz * times_s
    basis = np.column_stack([np.cos(radians), -np.sin(radians), np.ones_like(times_s), times_s])
    values, is_inside = (
        np.lib.stride_tricks.sliding_window_view(np.pad(curve, half), len(window))
        for curve in (cents - cents.mean(), np.ones(len(cents)))
    )
    products = (basis[:, :, None] * basis[:, None]).reshape(len(window), -1)
    # The ridge steadies the fit at both ends, where the window has only one cycle of the note.
    grams = ((is_inside * window) @ products).reshape(-1, 4, 4) + np.diag([0.1, 0.1, 1e-6, 1e-3])
    weights = np.linalg.solve(grams, ((values * window) @ basis)[..., None])[..., 0]
    return weights[:, 0] + 1j * weights[:, 1]


def _fit_onset(depths_cents: Sequence[Floats], rate_hz: float) -> tuple[float, float, float]:
    """Return the depth in cents, and the delay and rise in seconds, that fit the notes' depths."""
    frame_count = min(max(map(len, depths_cents)), int(_MAX_AGE_S * FRAME_RATE_HZ))
    table = np.full((len(depths_cents), frame_count), np.nan)
    for row, depths in zip(table, depths_cents, strict=True):
        row[: len(depths)] = depths[:frame_count]
    typical, counts = np.nanmedian(table, axis=0), np.isfinite(table).sum(axis=0)
    ages_s = _SETTLING_S + np.arange(frame_count) / FRAME_RATE_HZ
    window = _hann(_WINDOW_CYCLES / rate_hz)

    def fit_depth(delay_s: float, rise_s: float) -> tuple[float, float, float, float]:
        """Return the square error of this onset at its best depth, and then the three values."""
        fraction = np.clip((ages_s - delay_s) / rise_s, 0, 1)
        shape = _average(fraction**2 * (3 - 2 * fraction), window)
        # A depth that no note reached would be a guess.
        cents = min(counts * shape @ typical / (counts @ shape**2 + 1e-9), typical.max())
        return float(counts @ (typical - cents * shape) ** 2), float(cents), delay_s, rise_s

    return min(fit_depth(float(d), float(r)) for d in _DELAYS_S for r in _RISES_S)[1:]


def _irregularity(oscillations: Sequence[_Oscillation], full_depth_s: float) -> float:
    """Return the irregularity at which the engine's depth and speed vary as the notes' do."""
    estimates = []
    for phasors, rate_hz in oscillations:
        period = round(FRAME_RATE_HZ / rate_hz)
        steady = phasors[max(int(full_depth_s * FRAME_RATE_HZ), period) : -period]
        if len(steady) >= 3 * period:
            depths, speeds = np.abs(steady), np.angle(steady[1:] * steady[:-1].conj())
            estimates.append((_spread(depths) / _DEPTH_SD + _spread(speeds) / _SPEED_SD) / 2)
    return min(float(np.median(estimates)), 1.0) if estimates else NO_VIBRATO.irregularity


def _spread(values: Floats) -> float:
    """Return the relative standard deviation, estimated from the quartiles."""
    low, middle, high = np.percentile(values, [25, 50, 75])
    return float((high - low) / 1.349 / (abs(middle) + 1e-9))


def _correlation(values: Floats, lag: int) -> float:
    """Return the normalised autocorrelation at a lag."""
    early, late = values[:-lag], values[lag:]
    return float(early @ late / (np.linalg.norm(early) * np.linalg.norm(late) + 1e-9))


def _hann(length_s: float) -> Floats:
    """Return a Hann window with an odd number of frames."""
    return np.hanning(2 * round(length_s * FRAME_RATE_HZ / 2) + 1)


def _average(values: Floats, window: Floats) -> Floats:
    """Return the moving average under a centred window, which is cut off at both ends."""
    totals, weights = (np.convolve(curve, window) for curve in (values, np.ones(len(values))))
    centred = slice(len(window) // 2, len(window) // 2 + len(values))
    return totals[centred] / weights[centred]
