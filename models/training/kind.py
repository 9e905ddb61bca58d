"""Telling sustained instruments from plucked and struck ones, by their sound alone.

A bow or a breath feeds a note for as long as it lasts. A pluck or a blow gives all the energy at
once, and the instrument then rings freely. So a recording decays if its loudness grows abruptly and
then falls, and the more its pitch drifts, the clearer the fall must be. No notes need to be found,
so single notes, phrases and notes that ring into each other are treated alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.audio import resample
from ...base.jit import Floats
from ..analysis import stft
from .config import DECAYING, SUSTAINED

_RATE_HZ = 16_000
_EXCERPT_S = 20.0  # No more of a recording is looked at.
_BAND_FFT_SIZE, _BAND_HOP = 512, 80
_PEAK_FFT_SIZE, _PEAK_HOP = 1_024, 320
# The first FFT bin of each band. Above 250 Hz, the bands are about a third of an octave wide.
_BAND_BINS = np.rint([1, *np.geomspace(250, 7_500, 16) * _BAND_FFT_SIZE / _RATE_HZ]).astype(int)
_PEAK_BINS = 400  # Peaks are sought up to 6,250 Hz.
_LOUDNESS_EXPONENT = 0.25  # Loudness grows about as this power of a band's power.
_FLOOR = 1e-8  # of a band's power, relative to the loudest frame's
# benchmarks/sound/kinds.py shows how far recordings lie from these limits.
_MIN_ABRUPTNESS = 0.42
_MIN_FALL = 0.08
_MIN_STEADY_FALL = 0.015  # Short, level notes with gaps between them rise as often as they fall.
_FULL_DRIFT, _FALL_FOR_FULL_DRIFT = 0.1, 0.4
# In a recording shorter than this, the final fade counts for much, so more of a fall is needed.
_BRIEF_S, _FALL_FOR_BREVITY = 0.4, 0.85
CLEAR_SCORE = 0.2  # A recording whose score is this far from 0 leaves no doubt.


class Features(NamedTuple):
    """What is measured on a recording. Each lies between -1 and 1."""

    abruptness: float  # how much of the growth in loudness within 200 ms comes within 25 ms
    fall: float  # whether the bands' levels fall (1), hold (0) or rise (-1) after they have grown
    drift: float  # how much the partials move in pitch together, as under a bow or a breath
    steady_fall: float  # the part of `fall` that is measured at all moments


def score(samples: Floats, rate_hz: int) -> float:
    """Return a number that is positive if a mono recording decays, and negative if it is sustained.

    It is the distance from the nearest of the limits that a decaying recording must pass.
    """
    abruptness, fall, drift, steady_fall = measure(samples, rate_hz)
    needed_fall = _MIN_FALL + _FALL_FOR_FULL_DRIFT * min(max(drift / _FULL_DRIFT, 0), 1)
    needed_fall += _FALL_FOR_BREVITY * max(1 - len(samples) / rate_hz / _BRIEF_S, 0)
    return min(
        2 * (abruptness - _MIN_ABRUPTNESS), fall - needed_fall, 4 * (steady_fall - _MIN_STEADY_FALL)
    )


def choose(scores: Sequence[float]) -> str:
    """Return SUSTAINED or DECAYING for a group of recordings with these scores."""
    return DECAYING if len(scores) and np.median(scores) > 0 else SUSTAINED


def measure(samples: Floats, rate_hz: int) -> Features:
    """Return the features of a mono recording."""
    sound = _excerpt(samples, rate_hz)
    powers = _band_powers(sound)
    growth = _growth(powers)
    # The falls are those of the attack's transient, of the note's first half second, and of all.
    falls = _fall_after(growth, powers, 0.1), _fall_after(growth, powers, 0.5), _steady_fall(powers)
    return Features(_abruptness(growth), float(np.mean(falls)), _drift(sound), falls[-1])


def _excerpt(samples: Floats, rate_hz: int) -> Floats:
    """Return up to _EXCERPT_S around the recording's loudest sample, with a peak of about 1."""
    length = round(_EXCERPT_S * rate_hz)
    start = max(min(int(np.abs(samples).argmax()) - length // 2, len(samples) - length), 0)
    sound = samples[start : start + length].astype(np.float32)
    sound -= sound.mean()
    return resample(sound / (np.abs(sound).max() + 1e-20), rate_hz, _RATE_HZ)


def _band_powers(sound: Floats) -> Floats:
    """Return the powers (frames, bands) every 5 ms, from the silence before the sound on."""
    starts = np.arange(-_BAND_FFT_SIZE, max(len(sound) - _BAND_FFT_SIZE // 2, 0), _BAND_HOP)
    bin_powers = stft.power_spectra(stft.frame(sound, starts, _BAND_FFT_SIZE))
    powers = np.add.reduceat(bin_powers, _BAND_BINS, axis=1)[:, :-1].astype(float)
    return powers / (powers.sum(axis=1).max() + 1e-20) + _FLOOR


def _growth(powers: Floats) -> Floats:
    """Return each band's and frame's share of all the growth in loudness.

    Only a rise above the maximum of the last 300 ms is growth, so beats and tremolo hardly count.
    """
    loudness, memory = powers**_LOUDNESS_EXPONENT, _band_frames(0.3)
    history = np.pad(loudness, ((memory, 0), (0, 0)), "edge")[:-1]
    growth = np.maximum(loudness - sliding_window_view(history, memory, axis=0).max(axis=-1), 0)
    return growth / (growth.sum() + 1e-20)


def _abruptness(growth: Floats) -> float:
    """Return the mean ratio of the growth in a short span to that in a long span around it."""
    total = growth.sum(axis=1)
    near, far = (_moving_sum(total, _band_frames(span_s)) for span_s in (0.025, 0.205))
    return float(total @ (near / (far + 1e-9)))


def _fall_after(growth: Floats, powers: Floats, delay_s: float) -> float:
    """Return how surely a band is weaker at `delay_s` after its growth than at 50 ms after it."""
    levels_db = 10 * np.log10(_moving_sum(powers, _band_frames(0.025)))
    falls_db = _later(levels_db, 0.05) - _later(levels_db, delay_s)
    return float((growth * np.tanh(falls_db / 4)).sum())


def _steady_fall(powers: Floats) -> float:
    """Return the share of the loud moments in which a band falls, less that in which it rises."""
    now = _moving_sum(powers, span := _band_frames(0.055)) / span
    then = _later(now, 0.05)
    weights = np.sqrt(np.minimum(now, then)) * (then > 1_000 * _FLOOR)
    directions = np.tanh(10 * np.log10(now / then) / 0.1)
    return float((weights * directions).sum() / (weights.sum() + 1e-20))


def _drift(sound: Floats) -> float:
    """Return the mean product of two spectral peaks' moves in 20 ms, each limited to a cent.

    Beats and noise move each peak on its own, and so add nothing to the mean.
    """
    starts = np.arange(0, max(len(sound) - _PEAK_FFT_SIZE, 2 * _PEAK_HOP), _PEAK_HOP)
    powers = stft.power_spectra(stft.frame(sound, starts, _PEAK_FFT_SIZE))[:, :_PEAK_BINS]
    levels_db = 10 * np.log10(powers + 1e-20)
    below, centre, above = levels_db[:, :-2], levels_db[:, 1:-1], levels_db[:, 2:]
    surroundings_db = _moving_sum(centre.T, 21).T / 21
    floor_db = np.maximum(surroundings_db + 6, centre.max() - 60)
    is_peak = (centre > below) & (centre >= above) & (centre > floor_db)
    offsets = 0.5 * (below - above) / np.minimum(below - 2 * centre + above, -1e-6)
    cents = 1200 * np.log2(1 + np.arange(centre.shape[1]) + offsets.clip(-0.5, 0.5))

    # Each peak is paired with one in the next frame, in the same bin or in a neighbour.
    frames, bins = np.nonzero(is_peak[:-1, 1:-1])
    successors = is_peak[frames[:, None] + 1, bins[:, None] + np.arange(3)]
    lasts = successors.any(axis=1)
    now = frames[lasts], bins[lasts] + 1
    then = now[0] + 1, (bins + successors.argmax(axis=1))[lasts]
    weights = 10 ** (_LOUDNESS_EXPONENT * np.minimum(centre[now], centre[then]) / 10)
    weights /= weights.sum() + 1e-20
    moves = weights * np.tanh(cents[then] - cents[now])
    products = np.bincount(now[0], moves) ** 2 - np.bincount(now[0], moves**2)
    return float((products / (np.bincount(now[0], weights) + 1e-20)).sum())


def _band_frames(seconds: float) -> int:
    """Return the number of the bands' frames in a duration."""
    return round(seconds * _RATE_HZ / _BAND_HOP)


def _later(values: Floats, delay_s: float) -> Floats:
    """Return the row that lies `delay_s` after each of the bands' frames, or else the last row."""
    return values[np.minimum(np.arange(len(values)) + _band_frames(delay_s), len(values) - 1)]


def _moving_sum(values: Floats, count: int) -> Floats:
    """Return the centred sums of an odd `count` of rows. The first and last rows are repeated."""
    padding = [(count // 2, count // 2)] + [(0, 0)] * (values.ndim - 1)
    return sliding_window_view(np.pad(values, padding, "edge"), count, axis=0).sum(axis=-1)
