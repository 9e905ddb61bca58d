"""Gaussian process regression of spectral levels over frequency, partial number, pitch and dynamic.

The covariance is a sum of terms. Each is the product of a kernel between notes and a kernel between
places in their spectra. The terms' variances are fitted to each instrument, so a violin's levels
come to follow frequency, and a clarinet's follow partial number.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats, Ints

_BLOCK_POINTS = 600  # The variances are fitted on blocks of about this size, taken as independent.
_ITERATIONS = 6
_PRIOR_WEIGHT = 2.0  # A term's prior variance counts as this many observations of the term.
_TAKE_PRIOR_WEIGHT = 8.0  # A take's prior uncertainty counts as this many of its points.
_OUTLIER_RATIO = 2.0  # A take is an outlier if its errors have this many times the usual variance.
_JITTER_DB2 = 0.1


class Points(NamedTuple):
    """Places in the spectra of some notes, in ascending order of pitch."""

    pitch: Floats  # (notes,)
    dynamic_db: Floats  # (notes,)
    uncertainty: Floats  # (notes,): a factor on the variance of what belongs to one take alone
    note: Ints  # (points,): each point's index into the fields above
    position: Floats  # (points,): the frequency, as an index on the envelope grid
    partial: Floats  # (points,): the frequency, in multiples of the fundamental
    pattern: Floats  # (points,): the value of a pattern that repeats along the partials

    def select(self, index: np.ndarray | slice) -> "Points":
        """Return the points that a slice, a mask or an array of indexes picks."""
        return self._replace(
            note=self.note[index],
            position=self.position[index],
            partial=self.partial[index],
            pattern=self.pattern[index],
        )


Kernel = Callable[[Points, Points], Floats]


class Term(NamedTuple):
    """One part of the covariance."""

    between_notes: Kernel  # returns (notes, notes)
    between_points: Kernel  # returns (points, points)
    deviation_db: float  # the standard deviation that is expected before any level is seen


class Regression(NamedTuple):
    """A fitted Gaussian process."""

    terms: Sequence[Term]  # with their fitted deviations
    observed: Points
    weights: Floats  # (points,): the inverse covariance times the observed levels
    mean_db: float

    def predict_db(self, points: Points) -> Floats:
        """Return the posterior mean at each point."""
        return self.mean_db + _covariance(self.terms, points, self.observed) @ self.weights


def same_take(a: Points, b: Points) -> Floats:
    """Correlate each recorded note only with itself, so that the term is never predicted."""
    return np.diag(a.uncertainty) if a is b else np.zeros((len(a.pitch), len(b.pitch)))


def fit(terms: Sequence[Term], points: Points, levels_db: Floats) -> Regression:
    """Return the regression of one level for each point."""
    mean_db = float(levels_db.mean())
    terms = _fit_deviations(terms, points, levels_db - mean_db)
    points = points._replace(uncertainty=_fit_uncertainty(terms, points, levels_db - mean_db))
    covariance = _covariance(terms, points, points).astype(float)
    covariance[np.diag_indices_from(covariance)] += _JITTER_DB2
    return Regression(terms, points, np.linalg.solve(covariance, levels_db - mean_db), mean_db)


def _fit_deviations(terms: Sequence[Term], points: Points, levels_db: Floats) -> list[Term]:
    """Return the terms with the deviations of greatest posterior density, by MacKay's updates."""
    blocks = _blocks(len(levels_db))
    matrices = []
    for block in map(points.select, blocks):
        matrices.append(np.array([each.ravel() for each in _matrices(terms, block, block)]))
    prior = variances = np.array([term.deviation_db**2 for term in terms])
    for _ in range(_ITERATIONS):
        explained, expected = np.zeros((2, len(terms)))
        for rows, matrix in zip(blocks, matrices, strict=True):
            covariance = (variances.astype(np.float32) @ matrix).reshape(len(rows), -1)
            inverse = np.linalg.inv(covariance + _JITTER_DB2 * np.eye(len(rows)))
            weights = (inverse @ levels_db[rows]).astype(np.float32)
            explained += matrix @ np.outer(weights, weights).ravel()
            expected += matrix @ inverse.astype(np.float32).ravel()
        variances = (variances**2 * explained.clip(0) + _PRIOR_WEIGHT * prior) / (
            variances * expected.clip(0) + _PRIOR_WEIGHT
        )
    return [
        term._replace(deviation_db=float(np.sqrt(variance)))
        for term, variance in zip(terms, variances, strict=True)
    ]


def _fit_uncertainty(terms: Sequence[Term], points: Points, levels_db: Floats) -> Floats:
    """Return each note's uncertainty, raised if the note strays far from the others.

    This discounts a note whose pitch was mis-tracked, where no other of its key outvotes it.
    """
    take_terms = [term for term in terms if term.between_notes is same_take]
    explained, expected = np.full((2, len(points.pitch)), _TAKE_PRIOR_WEIGHT)
    for rows in _blocks(len(levels_db)):
        block = points.select(rows)
        inverse = np.linalg.inv(_covariance(terms, block, block) + _JITTER_DB2 * np.eye(len(rows)))
        weights, own = inverse @ levels_db[rows], _covariance(take_terms, block, block)
        np.add.at(explained, block.note, weights * (own @ weights))
        np.add.at(expected, block.note, (own * inverse).sum(axis=1))
    return points.uncertainty * (explained / expected / _OUTLIER_RATIO).clip(1) ** 2


def _blocks(count: int) -> list[np.ndarray]:
    """Return the indexes of `count` points, in consecutive blocks of at most _BLOCK_POINTS."""
    return np.array_split(np.arange(count), -(-count // _BLOCK_POINTS))


def _covariance(terms: Sequence[Term], a: Points, b: Points) -> Floats:
    """Return the covariances between two sets of points, in square decibels."""
    total = np.zeros((len(a.note), len(b.note)), np.float32)
    for kernel in dict.fromkeys(term.between_points for term in terms):
        between_notes = sum(
            term.deviation_db**2 * term.between_notes(a, b)
            for term in terms
            if term.between_points is kernel
        )
        total += kernel(a, b) * _for_each_point(np.asarray(between_notes), a, b)
    return total


def _matrices(terms: Sequence[Term], a: Points, b: Points) -> Iterator[Floats]:
    """Yield each term's covariances at a deviation of 1."""
    kernels = {kernel: kernel(a, b) for kernel in {term.between_points for term in terms}}
    for term in terms:
        yield kernels[term.between_points] * _for_each_point(term.between_notes(a, b), a, b)


def _for_each_point(between_notes: Floats, a: Points, b: Points) -> Floats:
    """Return a matrix between notes as one between their points."""
    return between_notes.astype(np.float32).take(b.note, axis=1).take(a.note, axis=0)
