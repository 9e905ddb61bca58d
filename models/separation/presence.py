"""Judging whether an instrument is in a recording, from the notes and partials that were found."""

import numpy as np

from ...base.jit import Floats
from ...base.units import hz_to_midi
from ..instrument.limits import MIDI_PITCHES
from ..instrument.model import Model
from . import prior
from .melody import Melody
from .spectra import FRAME_RATE_HZ
from .timbre import Fit

SHORTEST_S = 0.05  # No note is found in a shorter recording.
_CLEAR_CONFIDENCE = 0.8  # A frame that passes this confidence is clear.
_MIN_CLEAR_S = 0.25
# A drone or a piano is followed at times, but seldom with confidence. These are the fractions of
# the voiced frames that must be clear for a line to count, and for it to raise no doubt.
_MIN_CLEAR_FRACTION, _DOUBTED_CLEAR_FRACTION = 0.15, 0.28
_DOUBTED_TIME_FRACTION = 0.05
_DOUBTED_DISTANCE_DB = 7.0  # Another player's recording of an instrument is 3 to 6 dB away.
_RANGE_MARGIN = 2  # in semitones below the model's lowest note
_PARTIAL_NUMBERS = np.arange(1.0, 17)
_FLOOR_DB = -70.0


def has_notes(melody: Melody) -> bool:
    """Return whether a chunk's melody has enough clear frames to be an instrument's."""
    clear = np.count_nonzero(melody.confidence > _CLEAR_CONFIDENCE)
    needed = min(_MIN_CLEAR_S * FRAME_RATE_HZ, len(melody.voiced) / 4)
    return bool(clear >= max(needed, _MIN_CLEAR_FRACTION * melody.voiced.sum()))


class Evidence:
    """Sums over the frames that were separated, in a size that does not grow with their number."""

    def __init__(self) -> None:
        self.voiced_s = 0.0  # how long the instrument was found to play
        # These have a row for each whole pitch, and count only the clear frames.
        self._frames = np.zeros(MIDI_PITCHES)
        self._weights, self._sums_db = np.zeros((2, MIDI_PITCHES, len(_PARTIAL_NUMBERS)))

    def add(self, melody: Melody, fitted: Fit, frames: slice) -> None:
        """Include these frames of a chunk."""
        self.voiced_s += np.count_nonzero(melody.voiced[frames]) / FRAME_RATE_HZ
        rows = frames.start + np.flatnonzero(melody.confidence[frames] > _CLEAR_CONFIDENCE)
        keys = np.rint(hz_to_midi(melody.f0_hz[rows])).astype(int)
        partials_hz = melody.f0_hz[rows, None] * _PARTIAL_NUMBERS
        levels_db = prior.read_at(fitted.measured_db[rows], partials_hz)
        weights = prior.read_at(fitted.clearness[rows], partials_hz)
        np.add.at(self._frames, keys, 1)
        np.add.at(self._weights, keys, weights)
        np.add.at(self._sums_db, keys, weights * (levels_db - fitted.level_db[rows, None]))

    def doubt(self, model: Model, duration_s: float) -> str:
        """Return a reason to doubt that the notes found are the model's instrument, or else ""."""
        clear_s = self._frames.sum() / FRAME_RATE_HZ
        lowest = max(round(model.pitch_range[0]) - _RANGE_MARGIN, 0)
        if self._frames[:lowest].sum() > self._frames.sum() / 2:
            return "most of the notes found lie below its range"
        if clear_s < max(
            _DOUBTED_CLEAR_FRACTION * self.voiced_s, _DOUBTED_TIME_FRACTION * duration_s
        ):
            return f"it is clear in only {clear_s:.1f} s of {duration_s:.1f} s"
        if (distance_db := self._timbre_distance_db(model)) > _DOUBTED_DISTANCE_DB:
            return f"the partials found differ from the model's by {distance_db:.0f} dB"
        return ""

    def _timbre_distance_db(self, model: Model) -> float:
        """Return the mean distance between the clear partials and those of the model's sustains.

        Each pitch's level is free. So is half of the overall tilt, which the microphone and the
        dynamic also change.
        """
        pitches = np.arange(MIDI_PITCHES, dtype=float)
        typical_db = prior.typical_partials_db(model, pitches, len(_PARTIAL_NUMBERS))
        is_seen = self._weights > self._frames[:, None] / 4
        weights = np.sqrt(self._weights * is_seen / _PARTIAL_NUMBERS) + 1e-9

        def centred(values: Floats) -> Floats:
            """Return (pitches, partials) less each pitch's weighted mean."""
            return values - np.average(values, 1, weights, keepdims=True)

        errors_db = centred(self._sums_db / (self._weights + 1e-9) - typical_db.clip(_FLOOR_DB))
        octaves = centred(np.broadcast_to(np.log2(_PARTIAL_NUMBERS), weights.shape))
        tilt_db = (weights * errors_db * octaves).sum() / (weights * octaves**2).sum()
        return float(np.average(np.abs(errors_db - tilt_db / 2 * octaves), weights=weights))
