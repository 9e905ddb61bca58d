"""Joining the recording, where the instrument is clear, to the model's playing, where it is hidden.

The model's partials are first turned to the phases that the recording has in the nearby clear
frames. The two then add without beating, and subtracting the result from the mixture removes a
partial even while another sound covers it.
"""

import numpy as np

from ...base.jit import Floats
from .smoothing import shifted, two_sided_sum

_PHASE_MEMORY = 0.7  # What one frame's phase difference retains of the next frame's.


def blend(mixture: np.ndarray, played: np.ndarray, gains: Floats) -> np.ndarray:
    """Return the instrument's spectra, whose magnitudes are `gains` times the mixture's.

    All three arrays are (frames, bins). A gain near 1 keeps the mixture's bin, and a gain near 0
    takes the bin from `played`.
    """
    differences = gains**2 * mixture * played.conj()
    differences += shifted(differences, -1, axis=1) + shifted(differences, 1, axis=1)
    turns = two_sided_sum(differences, np.full(len(mixture), _PHASE_MEMORY))
    phases = _unit(gains * _unit(mixture) + (1 - gains) * _unit(played * _unit(turns)))
    return gains * np.abs(mixture) * phases


def _unit(spectra: np.ndarray) -> np.ndarray:
    """Return complex values scaled to a magnitude of 1. A zero stays zero."""
    return spectra * (1 / (np.abs(spectra) + np.float32(1e-30)))
