"""The terms of the covariances from which `timbre_map` predicts partials and noise."""

import numpy as np

from ....base.jit import Floats
from .spectrum_regression import Kernel, Points, Term, same_take

_DYNAMIC_SCALE_DB = 6.0  # A term's deviation is its change over this much dynamic.


def _matern(a: Floats, b: Floats, length_scale: float) -> Floats:
    """Return the Matern 3/2 correlations between two series."""
    distance = np.abs(a[:, None] - b) * (3**0.5 / length_scale)
    return (1 + distance) * np.exp(-distance.clip(max=30))


def _all_notes(a: Points, b: Points) -> Floats:
    """Correlate every note fully."""
    return np.ones((len(a.pitch), len(b.pitch)))


def _register(a: Points, b: Points) -> Floats:
    """Correlate notes within about an octave and a half."""
    return _matern(a.pitch, b.pitch, 18)


def _neighbours(a: Points, b: Points) -> Floats:
    """Correlate notes within a few semitones."""
    return np.exp(-np.abs(a.pitch[:, None] - b.pitch) / 5)


def _same_key(a: Points, b: Points) -> Floats:
    """Correlate notes of one key, which share a fingering."""
    return _matern(a.pitch, b.pitch, 0.7)


def _dynamic(a: Points, b: Points) -> Floats:
    """Give all notes one slope over dynamic."""
    return np.outer(a.dynamic_db, b.dynamic_db) / _DYNAMIC_SCALE_DB**2


def _dynamic_by_register(a: Points, b: Points) -> Floats:
    """Give each register a slope over dynamic."""
    return _dynamic(a, b) * _matern(a.pitch, b.pitch, 9)


def _over_frequency(length_points: float) -> Kernel:
    """Return a kernel over frequency, with a length scale in grid points."""
    return lambda a, b: _matern(a.position, b.position, length_points)


def _over_partials(length_octaves: float) -> Kernel:
    """Return a kernel over partial number, whose shapes move with the pitch."""
    return lambda a, b: _matern(np.log2(a.partial), np.log2(b.partial), length_octaves)


_fine, _medium, _broad, _tilt = map(_over_frequency, (2, 8, 40, 200))
_source, _source_detail = map(_over_partials, (1.5, 0.25))


def _same_partial(a: Points, b: Points) -> Floats:
    """Correlate a partial with itself, and interpolate between whole partial numbers."""
    return (1 - np.abs(a.partial[:, None] - b.partial)).clip(0)


def _same_low_partial(a: Points, b: Points) -> Floats:
    """Correlate a partial with itself, less and less above the sixth."""
    return _same_partial(a, b) * np.outer(*(1 / (1 + (each.partial / 6) ** 2) for each in (a, b)))


def _pattern(a: Points, b: Points) -> Floats:
    """Give the repeating pattern a depth that changes slowly over frequency."""
    return np.outer(a.pattern, b.pattern) * _broad(a, b)


def _near_fundamental(a: Points, b: Points) -> Floats:
    """Correlate places at one multiple of the fundamental, around and below the lowest partials."""
    fades = (1 / (1 + (each.partial / 3) ** 2) for each in (a, b))
    return _matern(a.partial, b.partial, 0.4) * np.outer(*fades)


HARMONIC = (
    Term(_all_notes, _tilt, 25.0),
    Term(_all_notes, _medium, 2.0),
    Term(_all_notes, _fine, 1.5),
    Term(_register, _broad, 3.0),
    Term(_register, _source, 5.0),
    Term(_register, _source_detail, 1.0),
    Term(_register, _same_low_partial, 2.0),
    Term(_register, _pattern, 0.7),
    Term(_neighbours, _tilt, 2.0),
    Term(_neighbours, _broad, 2.0),
    Term(_neighbours, _medium, 1.0),
    Term(_neighbours, _same_low_partial, 1.5),
    Term(_neighbours, _same_partial, 1.0),
    Term(_same_key, _broad, 1.5),
    Term(_same_key, _same_partial, 2.0),
    Term(same_take, _broad, 2.0),
    Term(same_take, _same_partial, 2.0),
    Term(_dynamic, _tilt, 4.0),
    Term(_dynamic, _source, 2.0),
    Term(_dynamic_by_register, _broad, 1.5),
)
NOISE = (
    Term(_all_notes, _tilt, 20.0),
    Term(_all_notes, _medium, 3.0),
    Term(_all_notes, _fine, 1.5),
    Term(_register, _broad, 3.0),
    Term(_register, _source, 3.0),
    Term(_register, _near_fundamental, 3.0),
    Term(_register, _pattern, 3.0),
    Term(_neighbours, _tilt, 2.0),
    Term(_neighbours, _broad, 1.5),
    Term(_neighbours, _medium, 1.0),
    Term(_neighbours, _fine, 1.0),
    Term(_neighbours, _near_fundamental, 1.5),
    Term(_same_key, _broad, 1.0),
    Term(_same_key, _fine, 1.5),
    Term(same_take, _tilt, 2.0),
    Term(same_take, _pattern, 1.0),
    Term(same_take, _medium, 1.5),
    Term(same_take, _fine, 1.5),
    Term(_dynamic, _broad, 3.0),
    Term(_dynamic_by_register, _broad, 1.5),
)
