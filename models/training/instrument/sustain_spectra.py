"""The mean spectra of the notes' sustains, pooled by key and dynamic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....base.units import midi_to_hz
from ....voices import envelope_grid
from ...analysis import cepstrum
from ...analysis.timing import FRAME_RATE_HZ
from ..notes import Note
from . import partials

_MAX_FRAMES = 128  # A note is measured on at most this many frames.
_RELIABLE_S = 0.5  # A shorter sustain counts as a fraction of a note.
_LAYER_DB = 3.0  # Dynamics are pooled in steps of this size, or of a multiple if there are many.
_MAX_SPECTRA = 80


class Spectrum(NamedTuple):
    """The mean power over the sustain of a note, or of several, relative to its loudness."""

    pitch: float
    dynamic_db: float
    weight: float  # the number of long notes that it is worth
    partials_db: Floats  # (partials,): the amplitude of each partial below the grid's top
    noise_db: Floats  # (POINTS,): the noise density


def measure(note: Note) -> Spectrum:
    """Return the spectrum of one note."""
    indices = note.sustain_indices
    weight = min(len(indices) / FRAME_RATE_HZ / _RELIABLE_S, 1.0)
    margin = len(indices) // 8
    indices = indices[margin : len(indices) - margin]
    frames = note.frames.select(indices[:: len(indices) // _MAX_FRAMES + 1])
    shares = 10 ** ((frames.loudness_db - frames.loudness_db.max()) / 10)
    shares /= shares.sum()
    pitch = float(shares @ frames.pitch)
    count = int(envelope_grid.TOP_HZ / midi_to_hz(pitch))
    levels_db = partials.levels_db(frames.harmonic, frames.f0_hz, count)
    powers = 10 ** (np.nan_to_num(levels_db, nan=cepstrum.FLOOR_DB) / 10)
    noise_db = 10 * np.log10(shares @ 10 ** (cepstrum.to_decibels(frames.noise) / 10))
    return Spectrum(pitch, note.dynamic_db, weight, 10 * np.log10(shares @ powers), noise_db)


def pool(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Return one spectrum for each key and layer of dynamic, in ascending order of pitch."""
    layer_db = _LAYER_DB
    while True:
        groups: dict[tuple[int, int], list[Spectrum]] = {}
        for each in spectra:
            key = round(each.pitch), round(each.dynamic_db / layer_db)
            groups.setdefault(key, []).append(each)
        if len(groups) <= _MAX_SPECTRA or not any(layer for _, layer in groups):
            return [_combine(groups[key]) for key in sorted(groups)]
        layer_db += _LAYER_DB


def _combine(group: Sequence[Spectrum]) -> Spectrum:
    """Return the typical spectrum of several notes of one key."""
    weights = np.array([each.weight for each in group])
    count = min(len(each.partials_db) for each in group)
    return Spectrum(
        pitch=float(np.average([each.pitch for each in group], weights=weights)),
        dynamic_db=float(np.average([each.dynamic_db for each in group], weights=weights)),
        weight=float(weights.sum()),
        partials_db=_midmean(np.array([each.partials_db[:count] for each in group]), weights),
        noise_db=_midmean(np.array([each.noise_db for each in group]), weights),
    )


def _midmean(rows: Floats, weights: Floats) -> Floats:
    """Return each column's weighted interquartile mean, which ignores a few mis-tracked notes."""
    order = rows.argsort(axis=0)
    edges = (weights[order].cumsum(axis=0) / weights.sum()).clip(0.25, 0.75)
    shares = 2 * np.diff(edges, axis=0, prepend=0.25)
    return (shares * np.take_along_axis(rows, order, axis=0)).sum(axis=0)
