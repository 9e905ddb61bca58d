"""Fitting the spectral tilts, so that `brightness` and the first axis brighten every instrument.

A spectrum that falls steeply needs more tilt than a flat one to move its centroid as far, so each
register gets the least tilt that moves it by a fixed ratio.
"""

import numpy as np

from ....base.jit import Floats
from ....base.units import midi_to_hz
from ...container import round_to_float16
from ...instrument.limits import REGISTERS
from ...instrument.model import Model, Tilts
from ...instrument.networks import make_conditions
from . import partials

# From a `brightness` of -1 to 1, the centroid rises by this ratio. The tilt is one of these.
_BRIGHTNESS_RATIO, _BRIGHTNESS_TILTS_DB = 1.6, np.linspace(2, 6, 17)
# The same holds for the first axis, between so many standard deviations to each side.
_AXIS_RATIO, _AXIS_TILTS_DB, _AXIS_SPAN = 1.4, np.linspace(0.3, 3.5, 33), 1.7
_PITCHES_PER_REGISTER = 5


def first_axis_sign(model: Model) -> float:
    """Return 1 if the model's first axis brightens its notes on average, or else -1."""
    pitches = np.linspace(*model.pitch_range, 4 * REGISTERS)
    darker, brighter = (_centroids(_powers(model, pitches, side), 0.0) for side in (-1, 1))
    return 1.0 if np.log(brighter / darker).mean() >= 0 else -1.0


def fit(model: Model) -> Tilts:
    """Return the tilts for each register of a model."""
    lowest, highest = model.pitch_range
    spread = np.linspace(-0.7, 0.7, _PITCHES_PER_REGISTER) * (highest - lowest) / (REGISTERS - 1)
    rows = []
    for centre in np.linspace(lowest, highest, REGISTERS):
        pitches = np.rint(centre + spread).clip(lowest, highest)
        below, middle, above = (_powers(model, pitches, p) for p in (-_AXIS_SPAN, 0, _AXIS_SPAN))
        brightness = _least_tilt(middle, middle, _BRIGHTNESS_TILTS_DB, _BRIGHTNESS_RATIO)
        first_axis = _least_tilt(below, above, _AXIS_SPAN * _AXIS_TILTS_DB, _AXIS_RATIO)
        pivot_octaves = np.mean(middle @ np.log2(np.arange(1, middle.shape[1] + 1)))
        rows.append((brightness, first_axis / _AXIS_SPAN, pivot_octaves))
    return Tilts(*round_to_float16(np.array(rows).T))


def _powers(model: Model, pitches: Floats, position: float) -> Floats:
    """Return the partials' relative powers, (pitches, partials), at a point on the first axis."""
    latents = model.centre_latents(pitches) + position * model.axes[0]
    harmonic, _ = model.decode(latents, make_conditions(pitches))
    return partials.frequencies_and_powers(harmonic, midi_to_hz(pitches))[1]


def _centroids(powers: Floats, tilt_db: float) -> Floats:
    """Return the centroids under a tilt, in partials: (2, notes), by power and by amplitude."""
    numbers = np.arange(1, powers.shape[1] + 1)
    tilted = powers * 10 ** (tilt_db * np.log2(numbers) / 10)
    return np.array([weights @ numbers / weights.sum(axis=1) for weights in (tilted, tilted**0.5)])


def _least_tilt(dark: Floats, bright: Floats, tilts_db: Floats, ratio: float) -> float:
    """Return the least tilt, down on `dark` and up on `bright`, that gives every note a ratio."""
    for tilt_db in tilts_db:
        if (_centroids(bright, tilt_db) > ratio * _centroids(dark, -tilt_db)).all():
            break
    return float(tilt_db)
