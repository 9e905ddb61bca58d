"""Fitting an instrument's body resonances to the partials of all its notes.

A partial's level in decibels is modelled as the sum of the body's response at its frequency, a
level for its partial number that all notes share, a smooth curve that belongs to its note, and
noise. Each term has a Gaussian prior, so the body is a Gaussian process over frequency.
"""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis import cepstrum
from ..notes import Note
from . import partials

_PARTIALS = 48
_MIN_LEVEL_DB = -65.0  # Quieter partials are ignored.
_MIN_PITCHES = 4  # With fewer different pitches, the body is flat.
# These length scales are in grid points. Shapes of the broad scale are left to the networks.
_FINE_POINTS, _MEDIUM_POINTS, _BROAD_POINTS = 1.0, 4.0, 16.0
# The body's prior variances are chosen from these. They are relative to one partial's noise.
_VARIANCES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)


def fit(notes: Sequence[Note]) -> Floats:
    """Return the body's response in decibels, (POINTS,), smoothed to what a cepstrum can hold.

    The prior variances of greatest likelihood are used, so weak evidence gives a nearly flat body.
    """
    point_count = envelope_grid.POINTS
    notes_by_pitch: dict[int, list[Note]] = {}
    for note in notes:
        notes_by_pitch.setdefault(round(note.pitch), []).append(note)
    if len(notes_by_pitch) < _MIN_PITCHES:
        return np.zeros(point_count, np.float32)
    # Recordings of one pitch are not independent, so together they count as one note.
    grams = [np.mean(list(map(_gram_matrix, group)), axis=0) for group in notes_by_pitch.values()]
    gram = np.sum(grams, axis=0)
    normal_matrix, right_side = gram[:-2, :-2], gram[:-2, -2]
    sum_of_squares, partial_count = gram[-2, -2], gram[-1, -1]
    fine, medium, broad = (
        _gaussian_kernel(np.arange(point_count), length_scale)
        for length_scale in (_FINE_POINTS, _MEDIUM_POINTS, _BROAD_POINTS)
    )

    def posterior(fine_variance: float, medium_variance: float) -> tuple[float, Floats]:
        """Return the negative log likelihood of these variances, and the body's posterior mean."""
        body_prior = fine_variance * fine + medium_variance * medium
        prior = np.diag(np.pad(np.full(_PARTIALS, 1.0), (point_count, 0)))
        prior[:point_count, :point_count] = body_prior + broad
        system = np.eye(len(prior)) + normal_matrix @ prior
        dual_weights = np.linalg.solve(system, right_side)
        misfit = max(sum_of_squares - right_side @ prior @ dual_weights, 1e-6)
        score = partial_count * np.log(misfit) + np.linalg.slogdet(system)[1]
        return score, body_prior @ dual_weights[:point_count]

    candidates = (
        posterior(fine_variance, medium_variance)
        for fine_variance in _VARIANCES
        for medium_variance in _VARIANCES[::2]
    )
    _, body_db = min(candidates, key=lambda candidate: candidate[0])
    return cepstrum.to_decibels(cepstrum.from_decibels(body_db)).astype(np.float32)


def _gram_matrix(note: Note) -> Floats:
    """Return one note's normal equations, as a square matrix of side POINTS + _PARTIALS + 2.

    Each audible partial gives a row: its interpolation weights on the grid, its number as a one-hot
    vector, and its level. The result holds the products of those columns, with the note's own
    smooth curve integrated out. One more element, in the last corner, counts the partials.
    """
    sustain = note.frames.select(note.sustain)
    detuning = np.abs(sustain.pitch - note.pitch)
    in_tune = sustain.select(detuning <= np.median(detuning))
    levels_db = partials.levels_db(in_tune.harmonic, in_tune.f0_hz, _PARTIALS).mean(axis=0)
    audible = np.flatnonzero(levels_db > _MIN_LEVEL_DB)
    positions = partials.grid_positions((audible + 1) * np.median(in_tune.f0_hz))
    interpolation = np.maximum(1 - np.abs(positions[:, None] - np.arange(envelope_grid.POINTS)), 0)
    rows = np.column_stack([interpolation, np.eye(_PARTIALS)[audible], levels_db[audible]])
    # The three terms are each partial's noise, the note's overall level, and its smooth curve.
    covariance = np.eye(len(positions)) + 100 + 4 * _gaussian_kernel(positions, 4 * _BROAD_POINTS)
    gram = np.pad(rows.T @ np.linalg.solve(covariance, rows), (0, 1))
    gram[-1, -1] = len(positions)
    return gram


def _gaussian_kernel(positions: np.ndarray, length_scale: float) -> Floats:
    """Return the squared-exponential covariances (n, n) between n positions."""
    return np.exp(-0.5 * ((positions[:, None] - positions) / length_scale) ** 2)
