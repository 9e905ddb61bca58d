"""Gamakas, the Carnatic ornaments, as pitch contours.

Each is given in one simple form, although within a raga it has many.
"""

import numpy as np

from ..base.jit import Floats
from .values import OFF

# A breakpoint is a time in units of `gamaka_ms`, and a pitch offset in units of `gamaka_semitones`.
_BREAKPOINTS = {
    OFF: [(0, 0)],
    "kampitam": [(0, 0), (0.5, 1), (1, 0)],
    "jaru": [(0.1, -1), (1, 0)],
    "irakka_jaru": [(0.1, 1), (1, 0)],
    "nokku": [(0.35, 1), (0.55, 0)],
    "odukkal": [(0.25, 0), (0.42, 1), (0.6, 1), (1, 0)],
    "kandippu": [(0.2, 2), (0.35, 1), (0.75, 1), (0.9, 0)],
    "sphuritam": [(0.35, 0), (0.48, -1), (0.6, -1), (0.73, 0)],
    "pratyahatam": [(0.35, 0), (0.48, 1), (0.6, 1), (0.73, 0)],
}
NAMES = (*_BREAKPOINTS, "contour")
KAMPITAM, CONTOUR = NAMES.index("kampitam"), NAMES.index("contour")  # Only kampitam repeats.
SHAPE_POINTS = 128


def _sample_shape(breakpoints: Floats) -> Floats:
    """Return a contour sampled from time 0 to 1, with half a cosine between breakpoints.

    `breakpoints` has the shape (count, 2). The result has `SHAPE_POINTS + 2` values, so that
    interpolation at time 1 can read one value further.
    """
    indices = np.arange(len(breakpoints))
    position = np.interp(np.arange(SHAPE_POINTS + 2) / SHAPE_POINTS, breakpoints[:, 0], indices)
    eased = np.floor(position) + (1 - np.cos(np.pi * (position % 1))) / 2
    return np.interp(eased, indices, breakpoints[:, 1])


SHAPES = np.array(
    [_sample_shape(np.array(breakpoints, float)) for breakpoints in _BREAKPOINTS.values()]
)
