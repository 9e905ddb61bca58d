"""What a model expects of its instrument, before the mixture is heard."""

import numpy as np

from ...base.jit import Floats
from ...base.units import midi_to_hz
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..instrument.model import Model
from ..instrument.networks import make_conditions


def typical_envelopes_db(model: Model, pitch: Floats) -> tuple[Floats, Floats]:
    """Return the harmonic and the noise envelope (pitches, POINTS) of a typical sustain."""
    conditions = make_conditions(np.clip(pitch, *model.pitch_range))
    harmonic, noise = model.decode(model.centre_latents(pitch), conditions, pitch)
    return cepstrum.to_decibels(harmonic), cepstrum.to_decibels(noise)


def typical_partials_db(model: Model, pitch: Floats, count: int) -> Floats:
    """Return the levels (pitches, count) of a typical sustain's partials, below its strongest."""
    partials_hz = np.outer(midi_to_hz(pitch), np.arange(1, count + 1))
    levels_db = read_at(typical_envelopes_db(model, pitch)[0], partials_hz)
    return levels_db - levels_db.max(axis=1, keepdims=True)


def read_at(envelopes: Floats, hz: Floats) -> Floats:
    """Return envelopes (frames, POINTS) at frequencies (frames, n), by linear interpolation."""
    positions = envelope_grid.POSITION_SCALE * hz / (hz + envelope_grid.KNEE_HZ)
    positions = np.minimum(positions, envelope_grid.POINTS - 1.001).astype(np.float32)
    below = positions.astype(np.int32)
    low, high = (np.take_along_axis(envelopes, below + step, 1) for step in (0, 1))
    return low + (positions - np.floor(positions)) * (high - low)
