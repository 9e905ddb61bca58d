"""Fitting the corrections, with which a model's centre plays the envelopes of its timbre map."""

import dataclasses

import numpy as np

from ....base.jit import Floats
from ....voices.envelope_grid import POINTS, TOP_HZ
from ...analysis import cepstrum
from ...container import round_to_float16
from ...instrument import generation
from ...instrument.limits import CORRECTION_MARGIN, REGISTERS
from ...instrument.model import Corrections, Model, corrected_pitches, interpolate_rows
from ...instrument.networks import make_conditions
from . import partials
from .timbre_map import TimbreMap

_MAX_OFFSET_DB, _MAX_SLOPE = 100.0, 5.0
_WALKED_NOTES, _WALKED_STEPS = 24, 80  # So many notes of 1.7 s show the walk's effect at one pitch.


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


def allow_for_walk(model: Model) -> Model:
    """Return the model with its corrections lowered by what the walk adds to a note's spectrum.

    The timbre map gives a note's mean power. A partial that moves evenly in decibels has more mean
    power than one that stands still, so the walk would brighten every note.
    """
    assert model.corrections
    still = dataclasses.replace(model, walk=model.walk._replace(sizes=0 * model.walk.sizes))
    excess_db = [
        np.median([_mean_pair_db(model, pitch, seed) for seed in range(_WALKED_NOTES)], axis=0)
        - _mean_pair_db(still, pitch, 0)
        for pitch in np.linspace(*model.pitch_range, REGISTERS)
    ]
    registers = model.register_of(np.array(corrected_pitches(model.pitch_range), float))
    offsets_db = model.corrections.offsets_db - interpolate_rows(np.array(excess_db), registers)
    corrections = model.corrections._replace(offsets_db=round_to_float16(offsets_db))
    return dataclasses.replace(model, corrections=corrections)


def _mean_pair_db(model: Model, pitch: float, seed: int) -> Floats:
    """Return the mean power (2 * POINTS,) of a generated note's two envelopes, in decibels."""
    note = generation.sustained_note(model, pitch, 0.0, _WALKED_STEPS, seed)
    # The harmonic bank plays every envelope at the same power.
    tone_db = partials.levels_db(note.harmonic, note.f0_hz, int(TOP_HZ / note.f0_hz.min()))
    tone_power = np.nansum(10 ** (tone_db / 10), axis=1, keepdims=True)
    harmonic, noise = (
        10 ** (cepstrum.to_decibels(each) / 10) for each in (note.harmonic, note.noise)
    )
    return 10 * np.log10(np.hstack([harmonic / tone_power, noise]).mean(axis=0) + 1e-20)
