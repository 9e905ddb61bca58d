"""An instrument's body: resonances at fixed frequencies, which its partials pass through.

One note shows the body only at its own partials, so a model learns it from all notes together.
The networks get envelopes with the body taken out, and it is put back, whole, after them. A
vibrato then sweeps the partials over peaks and dips that lie between those of any one note.
"""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis.envelopes import true_envelope

_STEPS_AN_OCTAVE = 600


def heard(body_db: Floats, f0_hz: Floats) -> Floats:
    """What the body adds to the analysed cepstrum of each frame: (frames, ORDER)."""
    steps, step_of = np.unique(np.rint(_STEPS_AN_OCTAVE * np.log2(f0_hz)), return_inverse=True)
    f0_hz = 2 ** (steps / _STEPS_AN_OCTAVE)
    partials_hz = np.outer(f0_hz, np.arange(1, envelope_grid.TOP_HZ / f0_hz.min() + 1))
    amplitudes = 10 ** (np.interp(partials_hz, envelope_grid.POINTS_HZ, body_db) / 20)
    return true_envelope(f0_hz, amplitudes.astype(np.float32))[step_of]
