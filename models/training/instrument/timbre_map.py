"""Predicting the mean spectrum of a sustain at any pitch and dynamic.

The partials and the noise each have a Gaussian process; see `spectrum_regression`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....base.units import midi_to_hz
from ....voices import envelope_grid
from ..notes import Note
from . import partials, spectrum_regression, sustain_spectra, timbre_terms
from .spectrum_regression import Points, Regression
from .sustain_spectra import Spectrum

_MAX_POINTS = 3_000  # The limit on a regression's observations, whose cost is cubic.
_MIN_SPACING_POINTS = 3.0  # A spectrum is observed no more densely than this on the grid.
_SEPARATE_PARTIALS = 8  # These lowest partials are never pooled.
_GRID = np.arange(envelope_grid.POINTS, dtype=np.float32)

# These are the positions, partial numbers, pattern and levels of the points of one spectrum.
_Samples = tuple[Floats, Floats, Floats, Floats]


class TimbreMap(NamedTuple):
    """An instrument's typical sustain, as a function of pitch and dynamic."""

    harmonic: Regression
    noise: Regression

    def envelopes_db(self, pitch: float, dynamic_db: float) -> tuple[Floats, Floats]:
        """Return the harmonic envelope and the noise density, each (POINTS,).

        Both are relative to the note's loudness, and linear in `dynamic_db`. The first includes the
        body, and the second the ripple.
        """
        multiples = _multiples(pitch)
        # What belongs to a partial's number is flat around that partial, so vibrato leaves it be.
        numbers = np.maximum(multiples - np.sin(2 * np.pi * multiples) / (2 * np.pi), 1)
        alternation = np.cos(np.pi * numbers) * _is_resolved(pitch)
        note = np.array([pitch]), np.array([dynamic_db]), np.ones(1), np.zeros(len(_GRID), int)
        harmonic_db = self.harmonic.predict_db(Points(*note, _GRID, numbers, alternation))
        noise_db = self.noise.predict_db(Points(*note, _GRID, multiples, _ripple(pitch)))
        return harmonic_db.astype(np.float32), noise_db.astype(np.float32)


def fit(notes: Sequence[Note]) -> TimbreMap:
    """Return the timbre map of notes whose `dynamic_db` is set, and whose noise has its ripple."""
    spectra = sustain_spectra.pool([sustain_spectra.measure(note) for note in notes])
    return TimbreMap(
        spectrum_regression.fit(timbre_terms.HARMONIC, *_observe(spectra, _sample_partials)),
        spectrum_regression.fit(timbre_terms.NOISE, *_observe(spectra, _sample_noise)),
    )


def _observe(
    spectra: Sequence[Spectrum], sample: Callable[[Spectrum, float, int], _Samples]
) -> tuple[Points, Floats]:
    """Return points of all spectra and their levels, as densely as _MAX_POINTS allows."""
    spacing = _MIN_SPACING_POINTS
    while True:
        samples = [sample(spectrum, spacing, index) for index, spectrum in enumerate(spectra)]
        counts = [len(each[0]) for each in samples]
        if sum(counts) <= _MAX_POINTS or spacing >= len(_GRID):
            break
        spacing += 1
    *places, levels_db = (
        np.concatenate(each).astype(np.float32) for each in zip(*samples, strict=True)
    )
    pitch, dynamic_db, weight = np.array([spectrum[:3] for spectrum in spectra]).T
    note = np.repeat(np.arange(len(spectra)), counts)
    uncertainty = min(np.median(weight), 1) / weight
    return Points(pitch, dynamic_db, uncertainty, note, *places), levels_db


def _sample_partials(spectrum: Spectrum, spacing: float, _: int) -> _Samples:
    """Return a point for each partial, or for the mean power of those within `spacing`."""
    numbers = np.arange(1, len(spectrum.partials_db) + 1)
    positions = partials.grid_positions(numbers * midi_to_hz(spectrum.pitch))
    starts = [0]
    for index, position in enumerate(positions[1:], 1):
        if index < _SEPARATE_PARTIALS or position - positions[starts[-1]] >= spacing:
            starts.append(index)
    columns = np.array([positions, numbers, (-1.0) ** numbers, 10 ** (spectrum.partials_db / 10)])
    means = np.add.reduceat(columns, starts, axis=1) / np.diff(starts, append=len(numbers))
    alternation = means[2] * np.interp(means[0], _GRID, _is_resolved(spectrum.pitch))
    return means[0], means[1], alternation, 10 * np.log10(means[3])


def _sample_noise(spectrum: Spectrum, spacing: float, index: int) -> _Samples:
    """Return evenly spaced points of the noise. Successive spectra start at different points."""
    rows = slice(index % round(spacing), None, round(spacing))
    multiples, ripple = _multiples(spectrum.pitch), _ripple(spectrum.pitch)
    return _GRID[rows], multiples[rows], ripple[rows], spectrum.noise_db[rows]


def _multiples(pitch: float) -> Floats:
    """Return the frequency of each grid point in multiples of the fundamental, never quite 0."""
    hz = envelope_grid.POINTS_HZ.clip(envelope_grid.POINTS_HZ[1] / 2)
    return (hz / midi_to_hz(pitch)).astype(np.float32)


def _is_resolved(pitch: float) -> Floats:
    """Return 1 at the grid points that can tell neighbouring partials apart, fading to 0."""
    return (midi_to_hz(pitch) / envelope_grid.WIDTHS_HZ / 2 - 1).clip(0, 1).astype(np.float32)


def _ripple(pitch: float) -> Floats:
    """Return the shape of the noise ripple: 1 at each partial, and -1 midway between two."""
    return np.cos(2 * np.pi * _multiples(pitch).clip(0.75)) * _is_resolved(pitch)
