"""How much of each bin of a mixture's spectrogram is the instrument's.

A small network looks at one bin at a time. It compares the mixture there with the fitted model's
playing, with the bins around it, and with what lasts at that frequency, as a drone does.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Ints
from ...base.units import NEPERS_PER_DB
from ...voices import envelope_grid
from ..analysis.timing import RATE_HZ
from ..nn.layers import Layer, run_layers
from . import prior
from .melody import Melody
from .smoothing import decaying_sum, moving_mean, opening, shifts
from .spectra import BIN_HZ, SIZE, Mixture, decibels, power_of
from .timbre import Fit

GAIN_UNIT_DB = -10.0  # The gain is this times the softplus of the network's output.
_BATCH_FRAMES = 2  # The network's hidden values for this many frames fit in the processor's cache.
_SINE_TO_BIN_DB = 20 * np.log10(1 / 4)
_DENSITY_TO_BIN_DB = 10 * np.log10(3 / 16 * RATE_HZ / SIZE)
_BAND_EDGES = np.searchsorted(envelope_grid.POINTS_HZ, [0, 500, 2_000, 6_000])


class Features(NamedTuple):
    """What the network is told of each bin. Every array is (frames, bins)."""

    levels_db: list[Floats]  # The first is the mixture's own.
    others: list[Floats]

    def inputs(self, index: slice | tuple[Ints, Ints]) -> Floats:
        """Return the inputs (features, ...) of some bins, with levels relative to the mixture's."""
        inputs = np.stack([feature[index] for feature in self.levels_db + self.others])
        inputs[1 : len(self.levels_db)] -= inputs[0]
        return inputs


def gains(found: Features, network: tuple[Layer, ...]) -> Floats:
    """Return the instrument's magnitude as a fraction of the mixture's: (frames, bins)."""
    outputs = np.empty(found.levels_db[0].shape, np.float32)
    for first in range(0, len(outputs), _BATCH_FRAMES):
        inputs = found.inputs(rows := slice(first, first + _BATCH_FRAMES))
        column = run_layers(network, inputs.reshape(len(inputs), -1).T)
        outputs[rows] = column.reshape(inputs.shape[1:])
    return (1 + np.exp(outputs.clip(max=30))) ** np.float32(GAIN_UNIT_DB * NEPERS_PER_DB)


def features(mixture: Mixture, melody: Melody, fitted: Fit, played: np.ndarray) -> Features:
    """Return the features of every bin. `played` holds the spectra of the fitted model."""
    level_db = decibels(mixture.power)

    def broadcast(*arrays: Floats) -> list[Floats]:
        """Return float32 views that have a value for every bin of every frame."""
        return [np.broadcast_to(x.astype(np.float32, copy=False), level_db.shape) for x in arrays]

    levels_db = broadcast(
        level_db,
        *_neighbours_db(mixture, level_db),
        *_model_db(fitted, played),
        *_backgrounds_db(level_db, played),
    )
    return Features(levels_db, broadcast(*_frame_features(melody, fitted)))


def _neighbours_db(mixture: Mixture, level_db: Floats) -> Iterator[Floats]:
    """Yield the mixture's levels around each bin, in time and in frequency."""
    yield from shifts(level_db, (-2, -1, 1, 2), axis=1)
    yield from shifts(level_db, (-5, -2, -1, 1, 2, 5))
    yield decibels(mixture.fine_power[:, ::2])
    near_db = decibels(moving_mean(mixture.power, 2, axis=1))
    yield from shifts(near_db, (-20, -9, -3, 0, 3, 9, 20))
    yield from (opening(near_db, doublings) for doublings in (3, 5))
    wide_db = moving_mean(level_db, 14, axis=1)
    yield from shifts(wide_db, (-4, 0, 4))
    yield opening(wide_db, 4)


def _model_db(fitted: Fit, played: np.ndarray) -> Iterator[Floats]:
    """Yield the levels that the fitted model gives each bin, and those that a room would leave."""
    power = power_of(played)
    played_db = decibels(power)
    yield from shifts(played_db, (-3, 0, 3))
    yield decibels(moving_mean(power, 2, axis=1))
    yield from (decibels(decaying_sum(power, kept) * (1 - kept)) for kept in (0.7, 0.93))
    for envelope_db in fitted.typical_db, fitted.predicted_db, fitted.measured_db:
        yield _on_bins(envelope_db + _SINE_TO_BIN_DB).clip(-130)
    for envelope_db in fitted.typical_noise_db, fitted.noise_db, fitted.gaps_db:
        yield _on_bins(envelope_db + _DENSITY_TO_BIN_DB).clip(-130)


def _backgrounds_db(level_db: Floats, played: np.ndarray) -> Iterator[Floats]:
    """Yield each bin's low, middle and high level over time, and its mean between the partials."""
    yield from np.quantile(level_db[::3], (0.1, 0.5, 0.9), axis=0).astype(np.float32)
    played_db = decibels(power_of(played[::3]))
    weights = (played_db <= np.median(played_db, axis=0)).astype(np.float32)
    yield (weights * level_db[::3]).sum(axis=0) / weights.sum(axis=0)
    yield np.median(played_db, axis=0)


def _frame_features(melody: Melody, fitted: Fit) -> list[Floats]:
    """Return the features that place a bin among the partials, or describe its whole frame."""
    f0_hz = melody.f0_hz[:, None].astype(np.float32)
    number = BIN_HZ / f0_hz
    distance_hz = np.abs(number - np.maximum(np.rint(number), 1)) * f0_hz
    excess_db = (fitted.gaps_db - fitted.noise_db).clip(-10, 50)
    widths = np.diff(_BAND_EDGES, append=envelope_grid.POINTS)
    bands_db = np.add.reduceat(excess_db, _BAND_EDGES, axis=1) / widths
    by_frame = [
        *bands_db.T,
        melody.confidence,
        moving_mean(melody.confidence, 8),
        np.log2(melody.f0_hz / 260),
        fitted.level_db - fitted.level_db[melody.voiced].mean(),
    ]
    return [
        np.log2(distance_hz + 10),
        np.log2(number + 0.2),
        np.log2(BIN_HZ + 20),
        _on_bins(excess_db[melody.voiced].mean(axis=0, keepdims=True)),
        _on_bins(excess_db[melody.voiced].std(axis=0, keepdims=True)),
        _on_bins(fitted.clearness[melody.voiced].mean(axis=0, keepdims=True)),
        *(values[:, None] for values in by_frame),
    ]


def _on_bins(envelopes: Floats) -> Floats:
    """Return envelopes (frames, POINTS) at the frequencies of the bins."""
    return envelopes.astype(np.float32) @ _interpolation()


@functools.cache
def _interpolation() -> Floats:
    """Return the matrix (POINTS, bins) that interpolates an envelope linearly at the bins."""
    return prior.read_at(np.eye(envelope_grid.POINTS, dtype=np.float32), BIN_HZ[None])
