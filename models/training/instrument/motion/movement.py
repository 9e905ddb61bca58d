"""Measuring how much a sustain's pitch, level and timbre move, as a whole and at several rates.

Recorded and generated sustains are measured alike, from one row for each step of the walk.
"""

from typing import NamedTuple

import numpy as np

from .....base.jit import Floats
from .....base.units import gain_to_db
from ....instrument.model import WALK_STEP_S
from .. import partials

RATE_EDGES_HZ = np.array([1.0, 4.5, 9.0, 24.0])
TREBLE_FADE_HZ = 2_000.0, 6_000.0  # The treble fades in between these frequencies.
_WINDOW_STEPS = 24  # half a second
_BANDS, _STRONGEST_BANDS = 64, 10
_BROAD_BANDS_HZ = 500.0, 2_000.0, 8_000.0  # the centres of triangles on a logarithmic axis
_MIN_BAND_POWER = 1e-5  # A band with a smaller fraction of the tone's power is lost in the noise.


class Movement(NamedTuple):
    """Variances in decibels. The axis of length 3 is that of pitch, level and timbre."""

    overall_db: Floats  # (3,): over the whole sustain
    by_rate_db: Floats  # (windows, 3, rates): within each window, between RATE_EDGES_HZ
    treble_db: float  # how much more the treble moves within the windows than the timbre does


def measure(cepstra: Floats, f0_hz: Floats, cents: Floats, level_db: Floats) -> Movement:
    """Return a sustain's movement.

    The timbre's overall movement is that of the strongest narrow bands. Its movement by rate is the
    mean over three broad bands. Both are measured as fractions of the tone's power.
    """
    hz, power = partials.frequencies_and_powers(cepstra, f0_hz)
    ramp = np.linspace(-1, 1, len(level_db))
    # The level's linear trend is removed, because a crescendo is for the performer to play.
    level_db = level_db - ramp * (ramp @ level_db) / (ramp @ ramp)
    deviations = np.array(
        [cents.std(), level_db.std(), _strongest_bands_db(hz, power).std(0).mean()]
    )
    positions = np.interp(np.log(hz), np.log(_BROAD_BANDS_HZ), range(len(_BROAD_BANDS_HZ)))
    bands = _sum_into_bands(power, positions, len(_BROAD_BANDS_HZ))
    is_audible = bands.mean(axis=0) > _MIN_BAND_POWER
    curves = np.column_stack([cents, level_db, 10 * np.log10(bands[:, is_audible] + 1e-7)])
    rates_db = _variances_by_rate_db(curves)
    by_rate_db = np.concatenate([rates_db[:, :2], rates_db[:, 2:].mean(axis=1, keepdims=True)], 1)
    treble = (power * np.interp(hz, TREBLE_FADE_HZ, [0, 1]) ** 4).sum(axis=1, keepdims=True)
    treble_db = _variances_by_rate_db(10 * np.log10(treble + 1e-7)).mean() - rates_db[:, 2:].mean()
    return Movement(gain_to_db(deviations + 0.01), by_rate_db, float(treble_db))


def _strongest_bands_db(hz: Floats, power: Floats) -> Floats:
    """Return the levels (steps, _STRONGEST_BANDS) of bands on a mel-like scale up to 16 kHz."""
    bands = _sum_into_bands(power, _BANDS * np.log1p(hz / 1_000) / np.log1p(16), _BANDS)
    strongest = bands[:, np.argsort(bands.mean(axis=0))[-_STRONGEST_BANDS:]]
    return 10 * np.log10(strongest + 0.01 * strongest.mean(axis=0) + 1e-7)


def _sum_into_bands(power: Floats, positions: Floats, count: int) -> Floats:
    """Return (steps, count), with each partial shared between the bands beside its position."""
    positions = positions.clip(0, count - 1.000001)
    below = (positions.astype(int) + count * np.arange(len(power))[:, None]).ravel()
    upper_power = power * (positions % 1)
    bands = np.bincount(below, (power - upper_power).ravel(), count * len(power))
    bands += np.bincount(below + 1, upper_power.ravel(), count * len(power))
    return bands.reshape(-1, count).astype(float)


def _variances_by_rate_db(curves: Floats) -> Floats:
    """Return (windows, columns, rates) for curves (steps, columns). The windows overlap by half."""
    length = min(_WINDOW_STEPS, len(curves))
    windows = np.lib.stride_tricks.sliding_window_view(curves, length, axis=0)[:: length // 2]
    windows = (windows - windows.mean(axis=2, keepdims=True)) * np.hanning(length + 2)[1:-1]
    power = np.abs(np.fft.rfft(windows, _WINDOW_STEPS) / length) ** 2
    first_bins = np.searchsorted(np.fft.rfftfreq(_WINDOW_STEPS, WALK_STEP_S), RATE_EDGES_HZ[:-1])
    return 10 * np.log10(np.add.reduceat(power, first_bins, axis=2) + 1e-7)
