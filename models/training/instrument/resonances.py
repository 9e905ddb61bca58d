"""Learn an instrument's body from the partials of all its notes."""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis import cepstrum
from ..notes import Note
from . import partials

_PARTIALS = 48
_AUDIBLE_DB = -65.0
_FEWEST_PITCHES = 4
_BROAD_POINTS = 16.0  # wider shapes are left to the networks
_WIDTHS_POINTS = (1.0, 4.0)
_STRENGTHS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)  # a variance, against that of a lone partial


def fit(notes: Sequence[Note]) -> Floats:
    """A Gaussian process over frequency, as strong as the evidence makes it.

    A partial's level is taken for the sum of the body, a level for its number that all notes
    share, a smooth curve of its own note's, and chance.
    """
    by_pitch: dict[int, list[Note]] = {}
    for note in notes:
        by_pitch.setdefault(round(note.pitch), []).append(note)
    if len(by_pitch) < _FEWEST_PITCHES:
        return np.zeros(envelope_grid.POINTS, np.float32)
    # Takes of one pitch share their quirks, so together they count once.
    sums = [np.mean([_equations(note) for note in takes], axis=0) for takes in by_pitch.values()]
    gram = np.sum(sums, axis=0)
    normal, right, total, count = gram[:-2, :-2], gram[:-2, -2], gram[-2, -2], gram[-1, -1]
    points = np.arange(envelope_grid.POINTS)

    def posterior(fine: float, medium: float) -> tuple[float, Floats]:
        body = fine * _bell(points, _WIDTHS_POINTS[0]) + medium * _bell(points, _WIDTHS_POINTS[1])
        prior = np.diag(np.pad(np.full(_PARTIALS, 1.0), (envelope_grid.POINTS, 0)))
        prior[: envelope_grid.POINTS, : envelope_grid.POINTS] = body + _bell(points, _BROAD_POINTS)
        system = np.eye(len(prior)) + normal @ prior
        duals = np.linalg.solve(system, right)
        misfit = max(total - right @ prior @ duals, 1e-6)
        return count * np.log(misfit) + np.linalg.slogdet(system)[1], body @ duals[
            : envelope_grid.POINTS
        ]

    fits = (posterior(fine, medium) for fine in _STRENGTHS for medium in _STRENGTHS[::2])
    body_db = min(fits, key=lambda fit: fit[0])[1]
    return cepstrum.to_decibels(cepstrum.from_decibels(body_db)).astype(np.float32)


def _equations(note: Note) -> Floats:
    """The products of (body, numbers, level) with themselves, with the note's own curve
    integrated out. A last corner holds the number of partials."""
    held = note.frames.select(note.sustain)
    held = held.select(
        np.abs(held.pitch - note.pitch) <= np.median(np.abs(held.pitch - note.pitch))
    )
    levels_db = partials.levels_db(held.harmonic, held.f0_hz, _PARTIALS).mean(axis=0)
    numbers = np.flatnonzero(levels_db > _AUDIBLE_DB)
    places = partials.places((numbers + 1) * np.median(held.f0_hz))
    reading = np.maximum(1 - np.abs(places[:, None] - np.arange(envelope_grid.POINTS)), 0)
    rows = np.column_stack([reading, np.eye(_PARTIALS)[numbers], levels_db[numbers]])
    own = np.eye(len(places)) + 100 + 4 * _bell(places, 4 * _BROAD_POINTS)
    gram = np.pad(rows.T @ np.linalg.solve(own, rows), (0, 1))
    gram[-1, -1] = len(places)
    return gram


def _bell(places: np.ndarray, width: float) -> Floats:
    return np.exp(-0.5 * ((places[:, None] - places) / width) ** 2)
