"""Finding the axes along which notes differ from the typical note of their pitch and dynamic."""

import numpy as np

from ....base.jit import Floats, Records
from ...decaying import network
from ...decaying.network import AXES, CENTS_OUTPUT, FIRST_NOISE_OUTPUT, OUTPUTS_PER_TIME
from ...decaying.strike import MAX_PARTIALS, NOISE_BANDS_HZ, TIMES, TIMES_S, Strike
from . import spectra

_PARTIAL_FIT = np.linalg.pinv(network.PARTIAL_WEIGHTS)
_NOISE_FIT = np.linalg.pinv(network.NOISE_WEIGHTS)
_AUDIBLE_DB = (-75.0, -35.0)  # A difference counts from the first level, and fully from the second.
_NOISE_OFFSET_DB = 20.0  # A noise is about as audible as a partial this far above its density.
_CENTS_WEIGHT = 0.3  # against decibels
_PRIOR_NOTES = 2.0  # The usual ways in which plucks differ count as this many recorded notes.


def outlines(strikes: Records[Strike]) -> Floats:
    """Return the network's outputs (notes, OUTPUTS) that come nearest to each strike."""
    last = np.minimum(np.arange(MAX_PARTIALS), strikes["count"][:, None, None] - 1)
    levels_db = np.take_along_axis(strikes["levels_db"], last, axis=2)
    parts = levels_db @ _PARTIAL_FIT, strikes["noise_db"] @ _NOISE_FIT, strikes["cents"][..., None]
    return np.concatenate(parts, axis=2).reshape(len(strikes), -1)


def audibility(outline: Floats, counts: np.ndarray) -> Floats:
    """Return weights from 0 to 1 for outlines (notes, OUTPUTS) with so many partials."""
    rows = outline.reshape(-1, TIMES, OUTPUTS_PER_TIME).copy()
    rows[..., FIRST_NOISE_OUTPUT:] += _NOISE_OFFSET_DB
    weights = np.interp(rows, _AUDIBLE_DB, [0, 1])
    weights[..., :FIRST_NOISE_OUTPUT] *= counts[:, None, None] > network.PARTIAL_KNOTS
    weights[..., CENTS_OUTPUT] = _CENTS_WEIGHT
    return weights.reshape(outline.shape)


def find_axes(differences: Floats, weights: Floats, typical: Floats) -> tuple[Floats, Floats]:
    """Return the axes (AXES, OUTPUTS), and the notes' positions (notes, AXES) on them.

    `differences` are the notes' outlines less the `typical` ones. The axes are their principal
    components under the `weights`, in standard deviations. Each points to the brighter side.
    """
    priors = _prior_differences() * np.sqrt(_PRIOR_NOTES)
    rows = np.vstack([differences * (weights > 0), priors])
    weighted = np.vstack([differences * weights, priors * (0.05 + weights.mean(axis=0))])
    scores = np.linalg.svd(weighted, full_matrices=False)[0][:, :AXES]
    deviation = np.sqrt(len(differences) + _PRIOR_NOTES)
    axes = scores.T @ rows / deviation
    signs = np.where(
        _brightness(typical + axes[:, None]) < _brightness(typical - axes[:, None]), -1, 1
    )
    return axes * signs[:, None], scores[: len(differences)] * deviation * signs


def _brightness(outline: Floats) -> Floats:
    """Return the mean logarithm of the early partials' centroid, for (axes, notes, OUTPUTS)."""
    power = spectra.to_power(network.expand(outline)[0][..., TIMES_S < 0.6, :]).sum(axis=-2)
    return np.log(power @ np.arange(1, MAX_PARTIALS + 1) / power.sum(axis=-1)).mean(axis=-1)


def _prior_differences() -> Floats:
    """Return AXES usual differences between plucks, so that even one note gives working axes."""
    octaves, age = np.log2(network.PARTIAL_KNOTS + 1), np.sqrt(TIMES_S)[:, None]
    noise_octaves = np.log2(1 + NOISE_BANDS_HZ[network.NOISE_KNOTS] / 500)
    rows = np.zeros((AXES, TIMES, OUTPUTS_PER_TIME))
    partials, noise = rows[..., :FIRST_NOISE_OUTPUT], rows[..., FIRST_NOISE_OUTPUT:CENTS_OUTPUT]
    partials[0], noise[0] = 1.2 * octaves, 0.6 * noise_octaves  # a harder pluck
    rows[1, :, :CENTS_OUTPUT] = 2 * age  # a longer ring
    noise[2] = 2.0  # more noise
    partials[3] = 0.6 * age * octaves  # upper partials that last
    partials[4, :, 0] = -2.0  # a thinner tone
    partials[5, :, 1] = partials[5, :, 3] = 2.0  # stronger even partials
    noise[6] = 0.6 * noise_octaves * np.exp(-TIMES_S / 0.05)[:, None]  # a sharper click
    rows[7, :, CENTS_OUTPUT] = 2 * np.exp(-TIMES_S / 0.1)  # a sharper start
    return rows.reshape(AXES, -1)
