"""Predicting the typical strike at any pitch and dynamic, from the strikes of recorded notes.

Neighbouring high partials, and neighbouring high noise bands, are pooled by their mean power. That
keeps the regression small. The nearest recording then gives the differences within each pool, and
the beats, which are too irregular to be predicted.
"""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats, Records
from ....base.units import midi_to_hz
from ....voices.envelope_grid import TOP_HZ
from ...decaying.strike import (
    MAX_PARTIALS,
    NOISE_BANDS,
    NOISE_BANDS_HZ,
    TIMES,
    Strike,
    new_strikes,
)
from . import regression, spectra
from .regression import Points, Regression
from .series import MAX_MODES, MIN_INHARMONICITY, stiff_ratios

# Levels are regressed above these floors, since what is far below hearing would mislead the rest.
PARTIAL_FLOOR_DB, NOISE_FLOOR_DB = -90.0, -115.0
_KNEE_DB = 3.0
_STRING_POOLS = np.unique(np.rint([*range(16), *np.geomspace(16, MAX_PARTIALS, 21)])).astype(int)
_MODE_POOLS = np.arange(MAX_MODES + 1)
_NOISE_POOLS = np.array([*range(16), *range(16, 28, 2), *range(28, NOISE_BANDS + 1, 4)])
_NOISE_MIDDLES = (_NOISE_POOLS[:-1] + _NOISE_POOLS[1:] - 1) / 2
_NOISE_WEIGHTS = np.array(
    [np.interp(range(NOISE_BANDS), _NOISE_MIDDLES, unit) for unit in np.eye(len(_NOISE_MIDDLES))]
)
_COMPONENT_SPLITS = [1, 3]  # Principal components between these share a covariance.
# The whole level is regressed as the logarithm of its distance below this, as decay rates multiply.
_HEADROOM_DB = 6.0
_FAINTEST_TOTAL_DB = -70.0  # Below about this, the floors themselves make up the whole level.
_TAIL_SCALE = 6.0  # A tail's logarithm is multiplied by this, to vary about as much as a level.
_MAX_DETAIL_DB = 15.0
_INHARMONICITY_OFFSET = 2e-5  # Much less than this is not heard, and is measured badly.
_NOISE_WIDTHS_HZ = np.gradient(NOISE_BANDS_HZ)


class Takes(NamedTuple):
    """Recorded notes, in ascending order of pitch, whose partials are numbered alike."""

    pitch: Floats
    dynamic_db: Floats
    strikes: Records[Strike]
    inharmonicity: Floats  # all NaN unless they are strings

    def select(self, indexes: np.ndarray) -> "Takes":
        """Return the takes at these indexes."""
        return Takes._make(np.asarray(field)[indexes] for field in self)


class _Curves(NamedTuple):
    """Regressions of the principal components of curves in time."""

    parts: list[tuple[Regression, Floats]]  # each with its directions (components, values)

    def predict(self, points: Points) -> Floats:
        """Return the curve (points, values) at each point."""
        return np.sum([fit.predict(points) @ directions for fit, directions in self.parts], axis=0)


def _fit_curves(points: Points, values: Floats) -> _Curves:
    """Return regressions in which a curve's level and its shape have covariances of their own."""
    directions = np.linalg.eigh(np.cov(values.T, bias=True))[1].T[::-1]
    groups = np.split(directions, _COMPONENT_SPLITS)
    return _Curves([(regression.fit(points, values @ each.T), each) for each in groups])


class TypicalStrikes:
    """The regressions of one articulation."""

    def __init__(self, takes: Takes) -> None:
        """Fit all regressions to the takes."""
        self._takes, strikes = takes, takes.strikes
        self._are_strings = bool((takes.inharmonicity > 0).any())
        self._pools = _STRING_POOLS if self._are_strings else _MODE_POOLS
        notes = regression.one_for_each_note(takes.pitch, takes.dynamic_db)
        if self._are_strings:
            known = np.flatnonzero(takes.inharmonicity > 0)
            logarithms = np.log(takes.inharmonicity[known, None] + _INHARMONICITY_OFFSET)
            strings = regression.one_for_each_note(takes.pitch[known], np.zeros(len(known)))
            self._stiffness = regression.fit(strings, logarithms)
        self._cents = regression.fit(notes, strikes["cents"].astype(float))
        self._rise = regression.fit(notes, strikes["rise_s"][:, None])
        depths_db = np.maximum(_HEADROOM_DB - _total_db(strikes), _HEADROOM_DB / 2)
        self._envelope = regression.interpolate(notes, np.log(depths_db))

        tails = _TAIL_SCALE * np.log(-strikes["tails_db_per_s"])
        levels_db = _above(strikes["levels_db"], PARTIAL_FLOOR_DB)
        exists = np.arange(MAX_PARTIALS) < strikes["count"][:, None]
        pooled_db = spectra.to_db(_pool(spectra.to_power(levels_db), self._pools, exists))
        pooled = np.concatenate([pooled_db, _pool(tails[:, None], self._pools, exists)], axis=1)
        points, is_used = self._partial_points(notes, strikes)
        self._partials = _fit_curves(points, pooled.transpose(0, 2, 1)[is_used])
        detail_db = levels_db - _spread(pooled_db, self._pools, MAX_PARTIALS)
        self._detail_db = (detail_db * exists[:, None]).clip(-_MAX_DETAIL_DB, _MAX_DETAIL_DB)

        noise = spectra.to_power(_above(strikes["noise_db"], NOISE_FLOOR_DB))
        pooled_db = spectra.to_db(_pool(noise, _NOISE_POOLS, np.ones_like(noise[:, 0], bool)))
        curves = pooled_db.transpose(0, 2, 1).reshape(-1, TIMES)
        self._noise = _fit_curves(_noise_points(notes), curves)

    def predict(self, pitch: Floats, dynamic_db: Floats) -> Records[Strike]:
        """Return a strike for each pitch and dynamic, with no damper."""
        recorded, strikes = self._takes.strikes, new_strikes(len(pitch))
        notes = regression.one_for_each_note(pitch, dynamic_db)
        semitones = np.abs(np.rint(self._takes.pitch - pitch[:, None]))
        nearest = (semitones + np.abs(self._takes.dynamic_db) / 100).argmin(axis=1)
        strikes["ratios"][:] = self._ratios(pitch)
        most = MAX_PARTIALS if self._are_strings else recorded["count"].max()
        is_audible = strikes["ratios"][:, :most] * midi_to_hz(pitch)[:, None] < TOP_HZ
        strikes["count"][:] = (is_audible * np.arange(1, most + 1)).max(axis=1).clip(1)
        for field in "beat_depths", "beat_hz":
            strikes[field][:] = recorded[field][nearest]
        strikes["cents"][:] = self._cents.predict(notes)
        strikes["rise_s"][:] = self._rise.predict(notes)[:, 0]

        points, is_used = self._partial_points(notes, strikes)
        pooled = np.full((*is_used.shape, TIMES + 1), PARTIAL_FLOOR_DB)
        pooled[is_used] = self._partials.predict(points)
        curves = _spread(pooled.transpose(0, 2, 1), self._pools, MAX_PARTIALS)
        strikes["levels_db"][:] = curves[:, :TIMES] + self._detail_db[nearest]
        strikes["tails_db_per_s"][:] = -np.exp(curves[:, TIMES] / _TAIL_SCALE)

        noise_db = self._noise.predict(_noise_points(notes)).reshape(len(pitch), -1, TIMES)
        strikes["noise_db"][:] = noise_db.transpose(0, 2, 1) @ _NOISE_WEIGHTS
        strikes["noise_tail_db_per_s"][:] = np.median(recorded["noise_tail_db_per_s"])
        _match_total(strikes, _HEADROOM_DB - np.exp(self._envelope.predict(notes)))
        return strikes

    def _ratios(self, pitch: Floats) -> Floats:
        """Return the partials' ratios (notes, MAX_PARTIALS). They do not depend on the dynamic."""
        if self._are_strings:
            logarithms = self._stiffness.predict(regression.one_for_each_note(pitch, 0 * pitch))
            inharmonicity = (np.exp(logarithms) - _INHARMONICITY_OFFSET).clip(MIN_INHARMONICITY)
            return stiff_ratios(np.arange(1.0, MAX_PARTIALS + 1), inharmonicity)
        columns = self._takes.strikes["ratios"].T
        return np.array([np.interp(pitch, self._takes.pitch, each) for each in columns]).T

    def _partial_points(self, notes: Points, strikes: Records[Strike]) -> tuple[Points, np.ndarray]:
        """Return a point for each pool that a strike has, and a mask (notes, pools) of those."""
        is_used = self._pools[:-1] < strikes["count"][:, None]
        middles = (self._pools[:-1] + self._pools[1:] - 1) // 2
        hz = strikes["ratios"][:, middles] * midi_to_hz(notes.pitch)[:, None]
        ratios = middles + 1 if self._are_strings else self._takes.strikes["ratios"][0, middles]
        note, pool = np.nonzero(is_used)
        return Points(*notes[:2], note, np.log2(hz[is_used]), np.log2(ratios[pool])), is_used


def _total_db(strikes: Records[Strike]) -> Floats:
    """Return the level (notes, TIMES) of each strike's partials and noise together."""
    exists = np.arange(MAX_PARTIALS) < strikes["count"][:, None, None]
    power = (spectra.to_power(strikes["levels_db"].astype(float)) * exists).sum(axis=2)
    power += spectra.to_power(strikes["noise_db"].astype(float)) @ _NOISE_WIDTHS_HZ
    return spectra.to_db(power)


def _match_total(strikes: Records[Strike], total_db: Floats) -> None:
    """Move the strongest partials so that the whole level comes near to `total_db`.

    A mean of each partial's decibels is below its mean power, so their sum decays too quickly.
    """
    gain_db = _above(total_db, _FAINTEST_TOTAL_DB) - _above(_total_db(strikes), _FAINTEST_TOTAL_DB)
    heights_db = (strikes["levels_db"] - PARTIAL_FLOOR_DB).clip(0)
    shares = heights_db / heights_db.max(axis=2, keepdims=True).clip(1)
    strikes["levels_db"][:] += gain_db[:, :, None] * shares**2


def above_floors(strikes: Records[Strike]) -> Records[Strike]:
    """Return a copy of the strikes with their levels raised to the floors."""
    raised = new_strikes(len(strikes))
    np.asarray(raised)[:] = strikes
    raised["levels_db"][:] = _above(strikes["levels_db"], PARTIAL_FLOOR_DB)
    raised["noise_db"][:] = _above(strikes["noise_db"], NOISE_FLOOR_DB)
    return raised


def _above(levels_db: Floats, floor_db: float) -> Floats:
    """Return levels that approach a floor smoothly."""
    return floor_db + _KNEE_DB * np.logaddexp(0, (levels_db.astype(float) - floor_db) / _KNEE_DB)


def _pool(values: Floats, edges: np.ndarray, exists: np.ndarray) -> Floats:
    """Return the means of values (notes, rows, columns) over the existing columns of each pool."""
    sums, counts = (
        np.add.reduceat(each[..., : edges[-1]], edges[:-1], axis=-1)
        for each in (values * exists[:, None], exists[:, None].astype(int))
    )
    return sums / np.maximum(counts, 1)


def _spread(pooled: Floats, edges: np.ndarray, count: int) -> Floats:
    """Return each pool's values in all its columns. Columns after the last pool repeat it."""
    return pooled.take(np.searchsorted(edges, np.arange(count), "right") - 1, axis=-1, mode="clip")


def _noise_points(notes: Points) -> Points:
    """Return a point for each pool of the noise of each note."""
    hz = np.interp(_NOISE_MIDDLES, np.arange(NOISE_BANDS), NOISE_BANDS_HZ) + NOISE_BANDS_HZ[1] / 2
    note = np.repeat(np.arange(len(notes.pitch)), len(hz))
    log_hz = np.resize(np.log2(hz), len(note))
    return Points(*notes[:2], note, log_hz, log_hz - np.log2(midi_to_hz(notes.pitch))[note])
