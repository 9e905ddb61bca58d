"""Fitting the corrections, with which a model's centre plays the envelopes of its timbre map."""

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import POINTS
from ...analysis import cepstrum
from ...container import round_to_float16
from ...instrument.model import Corrections, Model
from ...instrument.networks import make_conditions
from .timbre_map import TimbreMap

_MAX_OFFSET_DB, _MAX_SLOPE = 100.0, 5.0


def fit(model: Model, timbre_map: TimbreMap, recorded_range: tuple[float, float]) -> Corrections:
    """Return the corrections for a model that has none.

    `recorded_range` has the lowest and highest pitch of the notes that the map was fitted to.
    """
    lowest, highest = model.pitch_range
    pitches = np.arange(int(lowest), int(highest) + 2.0)
    # A row just outside the range is still read at its edge, and its key sounds its own partials.
    targets = pitches.clip(np.floor(recorded_range[0]), np.ceil(recorded_range[1]))

    def errors_db(dynamic_db: float) -> Floats:
        """Return how far each pitch's decoded pair lies below the map's: (pitches, 2 * POINTS)."""
        clamped = pitches.clip(lowest, highest)
        conditions = make_conditions(clamped, 0.0, dynamic_db)
        decoded = model.decode(model.centre_latents(clamped, dynamic_db), conditions, pitches)
        wanted_db = np.array([np.hstack(timbre_map.envelopes_db(p, dynamic_db)) for p in targets])
        errors = wanted_db - np.hstack([cepstrum.to_decibels(each) for each in decoded])
        # The harmonic bank sets the tone's level itself.
        errors[:, :POINTS] -= errors[:, :POINTS].mean(axis=1, keepdims=True)
        return errors

    softest_db, loudest_db = model.dynamic_range_db
    offsets_db, slopes = errors_db(0.0), np.zeros((len(pitches), 2 * POINTS))
    if loudest_db > softest_db:
        soft_db, loud_db = errors_db(softest_db), errors_db(loudest_db)
        slopes = (loud_db - soft_db) / (loudest_db - softest_db)
        offsets_db = (offsets_db + soft_db - softest_db * slopes) / 2
    return Corrections(
        offsets_db=round_to_float16(offsets_db.clip(-_MAX_OFFSET_DB, _MAX_OFFSET_DB)),
        dynamic_slopes=round_to_float16(slopes.clip(-_MAX_SLOPE, _MAX_SLOPE)),
    )
