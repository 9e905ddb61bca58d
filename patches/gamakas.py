"""Carnatic ornaments, as pitch contours. Each is a plain form: in a raga it has many."""

import numpy as np

from ..base.jit import Floats
from .values import OFF

# Corners of (time in `gamaka_ms`, pitch in `gamaka_semitones` from the key).
_CORNERS = {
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
NAMES = (*_CORNERS, "contour")
KAMPITAM, CONTOUR = NAMES.index("kampitam"), NAMES.index("contour")  # the first alone repeats
SHAPE_POINTS = 128


def _shape(corners: Floats) -> Floats:
    """Half a cosine from each corner to the next. A spare point lets the end be read."""
    numbers = np.arange(len(corners))
    place = np.interp(np.arange(SHAPE_POINTS + 2) / SHAPE_POINTS, corners[:, 0], numbers)
    eased = np.floor(place) + (1 - np.cos(np.pi * (place % 1))) / 2
    return np.interp(eased, numbers, corners[:, 1])


SHAPES = np.array([_shape(np.array(corners, float)) for corners in _CORNERS.values()])
