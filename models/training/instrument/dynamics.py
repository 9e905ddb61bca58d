"""Estimating each note's dynamic: how hard it was played, in decibels from a typical note."""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ..notes import Note
from . import dynamic_marks, partials
from .dynamic_marks import PitchedNote

_NEIGHBOURHOOD_SEMITONES = 3.0  # The standard deviation of the Gaussian that weights neighbours.
_SAME_KEY_SEMITONES = 0.5
_MIN_SPREAD_DB = 2.0  # Loudness with a smaller standard deviation shows only one dynamic.
# The rank correlation of brightness with loudness, and its Student's t, must exceed these.
_MIN_CORRELATION, _MIN_T_STATISTIC = 0.45, 2.0
_MAX_DYNAMIC_DB = 30.0
_NOISE_AMPLITUDE = 0.003  # A partial this weak may be a room's noise, which brightens soft notes.


def assign(notes: Sequence[Note]) -> list[Note]:
    """Return the notes with `dynamic_db` set. It is 0 if the recordings have only one dynamic."""
    levels_db = np.array([note.frames.sustain_level_db for note in notes])
    brightness = np.array([_brightness(note) for note in notes])
    are_phrases = 2 * sum(note.join is not None for note in notes) > len(notes)
    dynamics_db = estimate_db(notes, levels_db, brightness, are_phrases)
    return [
        note._replace(dynamic_db=float(dynamic_db))
        for note, dynamic_db in zip(notes, dynamics_db, strict=True)
    ]


def estimate_db(
    notes: Sequence[PitchedNote], levels_db: Floats, brightness: Floats, are_phrases: bool = False
) -> Floats:
    """Return each note's dynamic, from its level and any measure of its brightness.

    Marks in the names of files and folders come first, because they survive normalisation.
    Loudness is used if the marks do not show two layers.
    """
    dynamics_db = _from_marks(notes, levels_db, brightness)
    if dynamics_db.any():
        return dynamics_db
    return _from_loudness(notes, levels_db, brightness, are_phrases)


def _from_marks(notes: Sequence[PitchedNote], levels_db: Floats, brightness: Floats) -> Floats:
    """Return the marked dynamics relative to their mean, or zeros if they show no layers.

    Where all marks are soft, unmarked notes count as loud, and the reverse. Where there are both
    kinds, unmarked notes lie between. A stray word could pass for such a partial marking, so it is
    believed only if the louder layers are brighter.
    """
    marks_db = dynamic_marks.read_db(notes)
    is_marked = np.isfinite(marks_db)
    if not is_marked.any():
        return np.zeros(len(notes))
    near, _ = _neighbour_weights(notes)
    if not is_marked.all():
        found_db = marks_db[is_marked]
        other_db = dynamic_marks.LOUD_DB * (found_db.min() < 0)
        other_db += dynamic_marks.SOFT_DB * (found_db.max() > 0)
        marks_db = np.where(is_marked, marks_db, other_db)
        if (marks_db - near @ marks_db) @ (brightness - near @ brightness) <= 0:
            return np.zeros(len(notes))
    if not np.ptp(marks_db):
        return np.zeros(len(notes))
    # Marks as close as `mf` and `f` are spread as their levels are, at most as far as `p` and `f`.
    contrasts_db = marks_db - near @ marks_db
    slope = contrasts_db @ (levels_db - near @ levels_db) / (contrasts_db @ contrasts_db + 1e-3)
    widest = (dynamic_marks.LOUD_DB - dynamic_marks.SOFT_DB) / np.ptp(marks_db)
    return (marks_db - marks_db.mean()) * max(min(slope, widest), 1)


def _from_loudness(
    notes: Sequence[PitchedNote], levels_db: Floats, brightness: Floats, are_phrases: bool
) -> Floats:
    """Return each note's loudness relative to its neighbours', or zeros if that is no dynamic.

    Loudness shows the dynamic only if louder notes are brighter too. They are not if the files
    were normalised, or if a note is loud because it sits on a resonance. Takes of one key share
    their resonances, so they are compared among themselves if that gives the clearer evidence.
    The notes of phrases need no such evidence, because they cannot have been normalised one by one.
    """
    if are_phrases:
        loudness_db = levels_db - _neighbour_weights(notes)[0] @ levels_db
        is_varied = loudness_db.std() > _MIN_SPREAD_DB / 2
        return is_varied * loudness_db.clip(-_MAX_DYNAMIC_DB, _MAX_DYNAMIC_DB)
    best_t_statistic, dynamics_db = _MIN_T_STATISTIC, np.zeros(len(notes))
    for weights in _neighbour_weights(notes):
        loudness_db = levels_db - weights @ levels_db
        compared = weights.diagonal() < 1
        degrees_of_freedom = len(notes) - np.trace(weights) - 1
        if degrees_of_freedom <= 0 or loudness_db.std() <= _MIN_SPREAD_DB:
            continue
        pairs = np.array([loudness_db, brightness - weights @ brightness])[:, compared]
        ranks = pairs.argsort().argsort() - (pairs.shape[1] - 1) / 2
        correlation = ranks[0] @ ranks[1] / (ranks[0] @ ranks[0]) if np.ptp(pairs[1]) else 0.0
        t_statistic = correlation * np.sqrt(degrees_of_freedom / (1.001 - correlation**2))
        if correlation > _MIN_CORRELATION and t_statistic > best_t_statistic:
            best_t_statistic, dynamics_db = t_statistic, loudness_db
    return dynamics_db.clip(-_MAX_DYNAMIC_DB, _MAX_DYNAMIC_DB)


def _neighbour_weights(notes: Sequence[PitchedNote]) -> list[Floats]:
    """Return two matrices (notes, notes), which average over similar pitches and over one key."""
    pitches = np.array([note.pitch for note in notes])
    intervals = np.abs(pitches[:, None] - pitches)
    near = np.exp(-0.5 * (intervals / _NEIGHBOURHOOD_SEMITONES) ** 2)
    return [each / each.sum(axis=1)[:, None] for each in (near, intervals < _SAME_KEY_SEMITONES)]


def _brightness(note: Note) -> float:
    """Return the logarithm of the sustain's spectral centroid, in multiples of the fundamental."""
    sustain = note.frames.select(note.sustain_indices[::8])
    hz, power = partials.frequencies_and_powers(sustain.harmonic, sustain.f0_hz)
    amplitudes = (np.sqrt(power) - _NOISE_AMPLITUDE).clip(0)
    return float(np.log(np.average(hz / hz[:, :1], weights=amplitudes)))
