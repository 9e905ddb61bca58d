"""The inputs and outputs of a decaying model's network, which gives a strike's smooth outline.

For each of TIMES the network has OUTPUTS_PER_TIME outputs: decibels at the knots of the partials,
then decibels at the knots of the noise, and last the glide in cents. Between two knots the
decibels are interpolated linearly.
"""

import numpy as np

from ...base.jit import Floats, python_or_kernel
from ...base.units import Numbers
from .strike import MAX_PARTIALS, NOISE_BANDS, TIMES

AXES = 8  # The number of latents. A position's later axes are ignored.
CONDITIONS = 2  # Pitch and dynamic come before the latents.
INPUTS = CONDITIONS + AXES
PARTIAL_KNOTS = np.array([0, 1, 2, 3, 4, 6, 9, 13, 19, 27, 38, 53, 74, 102, 140, MAX_PARTIALS - 1])
NOISE_KNOTS = np.array([0, 2, 4, 7, 10, 14, 18, 23, 28, 33, 39, 45, 51, 57, NOISE_BANDS - 1])
FIRST_NOISE_OUTPUT = len(PARTIAL_KNOTS)
CENTS_OUTPUT = FIRST_NOISE_OUTPUT + len(NOISE_KNOTS)
OUTPUTS_PER_TIME = CENTS_OUTPUT + 1
OUTPUTS = TIMES * OUTPUTS_PER_TIME


def _interpolation_matrix(knots: np.ndarray) -> Floats:
    """Return the weights (knots, indexes) of linear interpolation, up to the last knot's index."""
    rows = [np.interp(np.arange(knots[-1] + 1), knots, unit) for unit in np.eye(len(knots))]
    return np.array(rows, np.float32)


PARTIAL_WEIGHTS = _interpolation_matrix(PARTIAL_KNOTS)
NOISE_WEIGHTS = _interpolation_matrix(NOISE_KNOTS)


@python_or_kernel
def pitch_input(pitch: Numbers, lowest: float, highest: float) -> Numbers:
    """Return the network's first input, which is 0 in the middle of the recorded range."""
    return (pitch - (lowest + highest) / 2) / 24


@python_or_kernel
def dynamic_input(dynamic_db: Numbers) -> Numbers:
    """Return the network's second input."""
    return dynamic_db / 10


def expand(outputs: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the partials' decibels, the noise's decibels and the cents for (..., OUTPUTS).

    Their shapes are (..., TIMES, MAX_PARTIALS), (..., TIMES, NOISE_BANDS) and (..., TIMES).
    """
    rows = outputs.reshape(*outputs.shape[:-1], TIMES, OUTPUTS_PER_TIME)
    return (
        rows[..., :FIRST_NOISE_OUTPUT] @ PARTIAL_WEIGHTS,
        rows[..., FIRST_NOISE_OUTPUT:CENTS_OUTPUT] @ NOISE_WEIGHTS,
        rows[..., CENTS_OUTPUT],
    )
