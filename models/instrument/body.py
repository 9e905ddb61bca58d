"""An instrument's body: resonances at fixed frequencies, which filter the partials of every note.

One note shows the body's response only at its own partials, so training fits the response to all
notes together. The body is subtracted from the harmonic envelope before the encoder, and added in
full after the decoder. A vibrato then sweeps the partials over peaks and dips that lie between the
partials of any one recording.
"""

import numpy as np

from ...base.jit import Floats
from ...base.units import db_to_gain
from ...voices import envelope_grid
from ..analysis.envelopes import true_envelope

_PITCH_STEPS_PER_OCTAVE = 600  # Frames in the same step of 2 cents share one computation.


def body_cepstra(body_db: Floats, f0_hz: Floats) -> Floats:
    """Return what the body adds to each frame's analysed harmonic cepstrum: (frames, ORDER).

    `body_db` is (POINTS,) and `f0_hz` is (frames,). The response is sampled at each frame's
    partials and given an envelope just as a recording's partials are, so the result holds only
    what the analysis could have seen at that pitch.
    """
    steps = np.rint(_PITCH_STEPS_PER_OCTAVE * np.log2(f0_hz))
    unique_steps, row_of_frame = np.unique(steps, return_inverse=True)
    unique_f0_hz = 2 ** (unique_steps / _PITCH_STEPS_PER_OCTAVE)
    partial_numbers = np.arange(1, envelope_grid.TOP_HZ / unique_f0_hz.min() + 1)
    partials_hz = np.outer(unique_f0_hz, partial_numbers)
    amplitudes = db_to_gain(np.interp(partials_hz, envelope_grid.POINTS_HZ, body_db))
    return true_envelope(unique_f0_hz, amplitudes.astype(np.float32))[row_of_frame]
