"""The playing space: where held notes lie among the latents, and the axes that matter most."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ...analysis import cepstrum
from ...instrument.model import MIDI_PITCHES
from ...instrument.networks import Networks
from ..notes import Note
from .examples import Examples, loss_weights

_DYNAMIC_UNIT_DB = 8.0
_MOST_NOTES = 400
_FILTERED_NOISE_SHARE = 0.25
# The kernel's settings to choose among. Variances are against that of the smooth part.
_REACHES_SEMITONES = (3.0, 6.0, 12.0)
_OWN_VARIANCES = (0.0, 0.3, 1.0, 3.0)  # what the takes of one pitch share, and no other does
_CHANCE_VARIANCES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_OWN_SEMITONES = 0.35


def centres(notes: Sequence[Note], means: Floats) -> tuple[Floats, Floats]:
    """The centres and slopes of `Model`, from each note's mean latents.

    A latent keeps some of the pitch and the dynamic, so one mean would fit no note. This is a
    Gaussian process over both, with the kernel that makes the notes likeliest.
    """
    chosen = np.unique(np.linspace(0, len(notes) - 1, _MOST_NOTES).astype(int))
    known = np.array([(notes[n].pitch, notes[n].dynamic_db / _DYNAMIC_UNIT_DB) for n in chosen])
    mean = means.mean(axis=0)
    offsets = means[chosen] - mean
    repeated = len(np.unique(np.rint(known[:, 0]))) < 0.8 * len(known)

    def covariance(reach: float, own: float, chance: float) -> Floats:
        return _kernel(known, known, reach, own) + chance * np.eye(len(known))

    def surprise(settings: tuple[float, float, float]) -> float:
        matrix = covariance(*settings)
        misfit = np.sum(offsets * np.linalg.solve(matrix, offsets))
        return len(known) * np.log(misfit + 1e-9) + np.linalg.slogdet(matrix)[1]

    owns = _OWN_VARIANCES if repeated else _OWN_VARIANCES[:1]
    best = min(itertools.product(_REACHES_SEMITONES, owns, _CHANCE_VARIANCES), key=surprise)
    duals = np.linalg.solve(covariance(*best), offsets)
    pitches = np.arange(MIDI_PITCHES).clip(known[:, 0].min(), known[:, 0].max())
    usual, louder = (
        _kernel(np.column_stack([pitches, np.full(MIDI_PITCHES, dynamic)]), known, *best[:2])
        @ duals
        for dynamic in (0, 1)
    )
    return mean + usual, (louder - usual) / _DYNAMIC_UNIT_DB


def _kernel(these: Floats, those: Floats, reach: float, own: float) -> Floats:
    """Between rows of pitch and dynamic."""
    apart, dynamics = these[:, :1] - those[:, 0], these[:, 1:] * those[:, 1]
    smooth = np.exp(-0.5 * (apart / reach) ** 2) * (1 + 0.3 * dynamics)
    return smooth + dynamics + own * np.exp(-0.5 * (apart / _OWN_SEMITONES) ** 2)


class Probe(NamedTuple):
    """Frames to try directions on, from the latents `starts`."""

    networks: Networks
    frames: Examples
    starts: Floats


def axes(probe: Probe, spread: Floats, noise_share: float) -> Floats:
    """Directions of unit variance under the covariance `spread`, the most audible first.

    A decibel of noise counts for `noise_share` of a partial's.
    """
    variances, directions = np.linalg.eigh(spread)
    whitened = (directions * np.sqrt(np.maximum(variances, 0))).T
    # Any rotation of whitened axes is as white. Take the one that sorts them by their effect.
    effects = _effects(probe, whitened, noise_share)
    found = np.linalg.eigh(effects @ effects.T)[1].T[::-1] @ whitened
    # The eigenvectors of a linear guess can be out of order where the decoder bends.
    strengths = np.linalg.norm(_effects(probe, found, noise_share), axis=1)
    return found[np.argsort(-strengths)]


def filtered(probe: Probe, moves: Floats, others: Floats, gains: Floats) -> Floats:
    """Directions whose effect at each point is as near as can be to that of `moves` times `gains`.

    They are mixed from `moves` and `others`.
    """
    basis = np.vstack([moves, others])
    effects = _effects(probe, basis, _FILTERED_NOISE_SHARE)
    changes = effects[: len(moves)] * np.resize(gains - 1, effects.shape[1])
    gram = effects @ effects.T
    ridge = (1e-3 * gram.trace() / len(gram) + 1e-9) * np.eye(len(gram))
    return moves + np.linalg.solve(gram + ridge, effects @ changes.T).T @ basis


def first(axes: Floats, count: int) -> Floats:
    """So many rows, with zeros where there are too few."""
    return np.pad(axes[:count], ((0, max(count - len(axes), 0)), (0, 0)))


def _effects(probe: Probe, axes: Floats, noise_share: float) -> Floats:
    """For each axis, the audible change in decibels from -1 to 1, at every probe and point."""
    networks, frames, starts = probe
    harmonic, noise = loss_weights(frames)
    scales = np.sqrt([harmonic, noise * np.float32(noise_share)])
    rows = []
    for axis in axes:
        up, down = (networks.decode(starts + way, frames.conditions) for way in (axis, -axis))
        rows.append((scales * cepstrum.to_decibels(np.subtract(up, down))).ravel())
    return np.array(rows)
