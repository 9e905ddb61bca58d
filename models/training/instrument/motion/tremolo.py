"""The tremolo that a vibrato gives each partial, as it sweeps narrow resonances of body and room.

An envelope is too smooth to hold those resonances. The engine therefore plays this tremolo in step
with the vibrato, and the walk is fitted without it. A walk that included it would waver at random.
"""

from collections.abc import Sequence

import numpy as np

from .....base.jit import Floats
from ....analysis.timing import FRAME_RATE_HZ
from ...notes import Note
from .. import partials
from .vibrato_fit import Vibrato

# The tremolo is all that moves within the first distance of the vibrato's rate, and it fades out by
# the second. Both are fractions of that rate.
_BAND = 0.2, 0.45
_PARTIALS = 12
_MIN_FRAMES = round(0.6 * FRAME_RATE_HZ)
_OWN_FRACTION = 0.8  # The envelope's own slopes and the reverb supply the rest.
_MAX_DB_PER_CENT = 0.5


def without(curves: Floats, vibrato: Vibrato) -> Floats:
    """Return curves (frames, ...) without their movement at the vibrato's rate."""
    if not vibrato.vibrato_cents:
        return curves
    mirrored = np.concatenate([curves, curves[::-1]])
    distances = abs(np.fft.rfftfreq(len(mirrored), 1 / FRAME_RATE_HZ) / vibrato.vibrato_hz - 1)
    spectra = np.fft.rfft(mirrored, axis=0).T * np.interp(distances, _BAND, [0, 1])
    return np.fft.irfft(spectra.T, axis=0)[: len(curves)].astype(curves.dtype)


def fit_db_per_cent(notes: Sequence[Note], vibrato: Vibrato) -> float:
    """Return how far a typical partial's level moves for each cent of vibrato."""
    slopes = []
    for note in notes:
        if vibrato.vibrato_cents and len(note.sustain_indices) >= _MIN_FRAMES:
            frames = note.frames.select(note.sustain_indices)
            levels_db = partials.levels_db(frames.harmonic, frames.f0_hz, _PARTIALS)
            levels_db = levels_db[:, np.isfinite(levels_db).all(axis=0)]
            levels_db += frames.loudness_db[:, None]
            cents = 100 * frames.pitch
            swing_cents = (cents - without(cents, vibrato)).std()
            swings_db = (levels_db - without(levels_db, vibrato)).std(axis=0)
            # The floor keeps a note with no vibrato, such as an open string, from counting.
            slopes.append(np.median(swings_db) / max(swing_cents, vibrato.vibrato_cents / 2))
    return min(_OWN_FRACTION * float(np.median(slopes)), _MAX_DB_PER_CENT) if slopes else 0.0
