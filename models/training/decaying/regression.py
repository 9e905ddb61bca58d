"""Gaussian process regression of curves in time, across notes and places in their spectra.

The covariance is a weighted sum of every product of a kernel between notes and a kernel between
places. The weights are fitted to each instrument, so that levels follow frequency where a body
resonates, and follow partial number where the plucking point shapes them. All the values of a
point share one covariance, so a whole curve costs no more than one level.
"""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats, Ints

_BLOCK_POINTS = 900  # The weights are fitted on blocks of at most this size, taken as independent.
_PREDICTED_POINTS = 1000  # So many are predicted at a time.
_ITERATIONS = 8
_PRIOR_WEIGHT = 0.25  # A term's prior variance counts as this many observations of the term.
_PRIOR_SHARE = 0.02  # that variance, as a share of the values' own
_JITTER = 1e-3
_TAKE_PRIOR_WEIGHT = 3.0  # A take's prior uncertainty counts as this many of its points.
_OUTLIER_RATIO = 4.0  # A take is an outlier if its errors have this many times the usual variance.
_SEMITONES = (30.0, 4.0, 0.4)  # the reach of the kernels in pitch
_FREQUENCY_OCTAVES = (2.0, 0.35, 0.07)
_RATIO_OCTAVES = (1.5, 0.02)
# These are the variances of `interpolate`, in the order of `_note_kernels`.
_INTERPOLATING_VARIANCES = np.array([[10, 1, 1, 1, 0, 0.3, 0.1, 0.05, 0.1]])


class Points(NamedTuple):
    """Places in the spectra of some notes. A note's points follow one another."""

    pitch: Floats  # (notes,)
    dynamic_db: Floats  # (notes,)
    note: Ints  # (points,): each point's index into the fields above
    log_hz: Floats  # (points,): the frequency, in octaves
    log_ratio: Floats  # (points,): the place in the series of partials, in octaves

    def select(self, index: np.ndarray) -> "Points":
        """Return the points that an array of indexes picks."""
        return Points(*self[:2], self.note[index], self.log_hz[index], self.log_ratio[index])


class Regression(NamedTuple):
    """A fitted Gaussian process."""

    observed: Points
    variances: Floats  # (kernels between places, kernels between notes)
    weights: Floats  # (points, values): the inverse covariance times the observed values
    mean: Floats  # (values,)

    def predict(self, points: Points) -> Floats:
        """Return the posterior mean (points, values) of what all takes have in common."""
        between_notes = _note_kernels(points, self.observed, None)
        parts = []
        for rows in _blocks(len(points.note), _PREDICTED_POINTS):
            block = points.select(rows)
            places = _place_kernels(block, self.observed)
            covariance = _covariance(self.variances, between_notes, places, block, self.observed)
            parts.append(covariance @ self.weights)
        return self.mean + np.concatenate(parts)


def one_for_each_note(pitch: Floats, dynamic_db: Floats) -> Points:
    """Return points for values that belong to whole notes."""
    return Points(pitch, dynamic_db, np.arange(len(pitch)), *np.zeros((2, len(pitch))))


def fit(points: Points, values: Floats) -> Regression:
    """Return the regression of values (points, values), whose notes ascend in pitch."""
    centred = values - values.mean(axis=0)
    return _solve(points, values, *_fit_variances(points, centred / (centred.std() + 1e-9)))


def interpolate(notes: Points, values: Floats) -> Regression:
    """Return a regression of values (notes, values) that passes near to every note.

    Its variances are fixed, since one point a note is too little to fit them.
    """
    return _solve(notes, values, _INTERPOLATING_VARIANCES, np.ones(len(values)))


def _solve(points: Points, values: Floats, variances: Floats, uncertainty: Floats) -> Regression:
    """Return the regression with these variances, and these factors on each take's own."""
    mean = values.mean(axis=0)
    between_notes = _note_kernels(points, points, uncertainty)
    places = _place_kernels(points, points)
    covariance = _covariance(variances, between_notes, places, points, points).astype(float)
    covariance[np.diag_indices_from(covariance)] += _JITTER
    return Regression(points, variances, np.linalg.solve(covariance, values - mean), mean)


def _fit_variances(points: Points, values: Floats) -> tuple[Floats, Floats]:
    """Return the terms' variances by MacKay's updates, and a factor on each take's own variance.

    The factor discounts a take that strays far from the others, as one with a wrong pitch does.
    """
    blocks = [(rows, points.select(rows)) for rows in _blocks(len(values), _BLOCK_POINTS)]
    all_places = [_place_kernels(block, block) for _, block in blocks]
    uncertainty = np.ones(len(points.pitch))
    between_notes = _note_kernels(points, points, uncertainty)
    variances = np.full((len(all_places[0]), len(between_notes)), _PRIOR_SHARE)
    for _ in range(_ITERATIONS):
        between_notes = _note_kernels(points, points, uncertainty)
        # These are sums over each pair of notes, of the evidence and of its expected value.
        sums = np.zeros((2, len(variances), *between_notes.shape[1:]))
        for (rows, block), places in zip(blocks, all_places, strict=True):
            covariance = _covariance(variances, between_notes, places, block, block)
            inverse = np.linalg.inv(covariance + _JITTER * np.eye(len(rows)))
            weights = (inverse @ values[rows]).astype(np.float32)
            members = (block.note == np.arange(len(uncertainty))[:, None]).astype(np.float32)
            evidence = weights @ weights.T / values.shape[1]
            for total, matrix in zip(sums, (evidence, inverse.astype(np.float32)), strict=True):
                total += [members @ (place * matrix) @ members.T for place in places]
        explained, expected = np.einsum("spab,nab->spn", sums, between_notes).clip(0)
        own = np.einsum("spaa,p->sa", sums, variances[:, -1]) * uncertainty + _TAKE_PRIOR_WEIGHT
        uncertainty = (uncertainty * own[0] / own[1] / _OUTLIER_RATIO).clip(1) ** 1.5
        variances = (variances**2 * explained + _PRIOR_WEIGHT * _PRIOR_SHARE) / (
            variances * expected + _PRIOR_WEIGHT
        )
    return variances, uncertainty


def _blocks(count: int, size: int) -> list[np.ndarray]:
    """Return the indexes of `count` points, in consecutive blocks of at most `size`."""
    return np.array_split(np.arange(count), -(-count // size))


def _matern(a: Floats, b: Floats, reach: float) -> Floats:
    """Return the Matern kernel of order 3/2 between two sets of coordinates."""
    scale = np.float32(3**0.5 / reach)
    distance = np.abs(scale * a.astype(np.float32)[:, None] - scale * b.astype(np.float32))
    return (1 + distance) * np.exp(-distance)


def _note_kernels(a: Points, b: Points, uncertainty: Floats | None) -> Floats:
    """Return the kernels (kernels, notes, notes). The last is of each take with itself alone."""
    wide, near, key = (_matern(a.pitch, b.pitch, reach) for reach in _SEMITONES)
    force = np.outer(a.dynamic_db, b.dynamic_db) / 100
    layer = _matern(a.dynamic_db, b.dynamic_db, 10.0)
    take = 0 * wide if uncertainty is None else np.diag(uncertainty)
    middle = b.pitch.mean()
    trend = np.outer(a.pitch - middle, b.pitch - middle) / 12**2
    by_pitch = np.ones_like(wide), trend, wide, near, key
    return np.array([*by_pitch, force * wide, layer * wide, layer * near, take])


def _place_kernels(a: Points, b: Points) -> list[Floats]:
    """Return the kernels (points, points) between places. The first is constant."""
    constant = np.ones((len(a.note), len(b.note)), np.float32)
    if not b.log_hz.any():
        return [constant]
    by_frequency = [_matern(a.log_hz, b.log_hz, reach) for reach in _FREQUENCY_OCTAVES]
    return [
        constant,
        *by_frequency,
        *(_matern(a.log_ratio, b.log_ratio, x) for x in _RATIO_OCTAVES),
    ]


def _covariance(
    variances: Floats, between_notes: Floats, places: list[Floats], a: Points, b: Points
) -> Floats:
    """Return the covariances between two sets of points."""
    total = np.zeros_like(places[0])
    for place, notes in zip(places, np.tensordot(variances, between_notes, 1), strict=True):
        total += place * notes.astype(np.float32).take(b.note, axis=1).take(a.note, axis=0)
    return total
