"""Fitting the corrections, with which a model's centre plays the envelopes of its timbre map."""

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import POINTS
from ...analysis import cepstrum
from ...container import round_to_float16
from ...instrument.limits import CORRECTION_MARGIN
from ...instrument.model import Corrections, Model, corrected_pitches
from ...instrument.networks import make_conditions
from .timbre_map import TimbreMap

_MAX_OFFSET_DB, _MAX_SLOPE = 100.0, 5.0


def fit(model: Model, timbre_map: TimbreMap, recorded_range: tuple[float, float]) -> Corrections:
    """Return the corrections for a model that has none.

    `recorded_range` has the lowest and highest pitch of the notes that the map was fitted to.
    """
    lowest, highest = model.pitch_range
    pitches = np.array(corrected_pitches(model.pitch_range), float)
    margins = np.array([-CORRECTION_MARGIN, CORRECTION_MARGIN])
    mapped = pitches.clip(*np.rint(recorded_range) + margins)

    def map_db(dynamic_db: float) -> Floats:
        return np.array([np.hstack(timbre_map.envelopes_db(pitch, dynamic_db)) for pitch in mapped])

    softest_db, loudest_db = model.dynamic_range_db
    typical_db = map_db(0.0)
    map_slopes = map_db(1.0) - typical_db if loudest_db > softest_db else 0 * typical_db

    def errors_db(dynamic_db: float) -> Floats:
        """Return how far each pitch's decoded pair lies below the map's: (pitches, 2 * POINTS)."""
        clamped = pitches.clip(lowest, highest)
        conditions = make_conditions(clamped, 0.0, dynamic_db)
        decoded = model.decode(model.centre_latents(clamped, dynamic_db), conditions, pitches)
        wanted_db = typical_db + dynamic_db * map_slopes
        errors = wanted_db - np.hstack([cepstrum.to_decibels(each) for each in decoded])
        # The harmonic bank sets the tone's level itself.
        errors[:, :POINTS] -= errors[:, :POINTS].mean(axis=1, keepdims=True)
        return errors

    offsets_db, slopes = errors_db(0.0), np.zeros((len(pitches), 2 * POINTS))
    if loudest_db > softest_db:
        soft_db, loud_db = errors_db(softest_db), errors_db(loudest_db)
        slopes = (loud_db - soft_db) / (loudest_db - softest_db)
        offsets_db = (offsets_db + soft_db - softest_db * slopes) / 2
    return Corrections(
        offsets_db=round_to_float16(offsets_db.clip(-_MAX_OFFSET_DB, _MAX_OFFSET_DB)),
        dynamic_slopes=round_to_float16(slopes.clip(-_MAX_SLOPE, _MAX_SLOPE)),
    )
