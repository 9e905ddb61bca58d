"""Keeping bursts of noise out of a model's held notes.

Repeated strokes with shallow dips pass for one long note. A walk that has learned them as drift
scrapes at random.
"""

import dataclasses

import numpy as np

from .....voices.envelope_grid import POINTS_HZ
from ....analysis import cepstrum
from ....container import round_to_float16
from ....instrument import generation
from ....instrument.model import WALK_LEVEL, WALK_STEP_S, WALK_TIMBRE, Model

# From the smaller of these bursts to the larger, the walk's size falls to this fraction. Models of
# real held notes stay below both.
_BURSTS_DB, _SMALLEST_FACTOR = (6.0, 9.0), 0.3
_NOTES, _STEPS = 32, round(3.0 / WALK_STEP_S)
_IS_TREBLE = (POINTS_HZ > 2_000) & (POINTS_HZ < 8_000)


def limit(model: Model) -> Model:
    """Return the model with less drift of level and timbre, if its held notes burst with noise."""
    factor = np.interp(burst_db(model), _BURSTS_DB, [1, _SMALLEST_FACTOR])
    sizes = model.walk.sizes.astype(float)
    sizes[:, [WALK_LEVEL, WALK_TIMBRE]] *= factor
    return dataclasses.replace(model, walk=model.walk._replace(sizes=round_to_float16(sizes)))


def burst_db(model: Model) -> float:
    """Return how far the treble noise of a typical held note peaks above its median."""
    bursts_db = []
    for seed, pitch in enumerate(np.linspace(*model.pitch_range, _NOTES)):
        noise = generation.sustained_note(model, pitch, 0.0, _STEPS, seed).noise
        noise_db = cepstrum.to_decibels(noise)[:, _IS_TREBLE].mean(axis=1)
        bursts_db.append(np.percentile(noise_db, 97) - np.median(noise_db))
    return float(np.median(bursts_db))
