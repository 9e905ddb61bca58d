"""Fitting the space in which a performer moves: its centres, and its most audible axes."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ...analysis import cepstrum
from ...instrument.limits import MIDI_PITCHES
from ...instrument.networks import Networks
from ..notes import Note
from .examples import Examples, loss_weights

_DYNAMIC_SCALE_DB = 8.0
_MAX_NOTES = 400  # The Gaussian process is fitted to at most this many notes.
_FILTER_NOISE_WEIGHT = 0.25
# The kernel's hyperparameters are chosen from these. Variances are relative to the smooth term's.
_LENGTH_SCALES_SEMITONES = (3.0, 6.0, 12.0)
_SAME_PITCH_VARIANCES = (0.0, 0.3, 1.0, 3.0)  # What only recordings of one pitch have in common.
_NOISE_VARIANCES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_SAME_PITCH_SEMITONES = 0.35


def fit_centres(notes: Sequence[Note], mean_latents: Floats) -> tuple[Floats, Floats]:
    """Return a `Model`'s centres and dynamic slopes, from the notes' means, (notes, latents).

    Latents keep some information on pitch and dynamic, so one overall mean would fit no note. This
    is Gaussian process regression on both, with the hyperparameters of greatest likelihood.
    """
    subset = np.unique(np.linspace(0, len(notes) - 1, _MAX_NOTES).astype(int))
    inputs = np.array([(notes[n].pitch, notes[n].dynamic_db / _DYNAMIC_SCALE_DB) for n in subset])
    overall_mean = mean_latents.mean(axis=0)
    targets = mean_latents[subset] - overall_mean

    def covariance(length_scale: float, same_pitch: float, noise: float) -> Floats:
        return _kernel(inputs, inputs, length_scale, same_pitch) + noise * np.eye(len(inputs))

    def negative_log_likelihood(hyperparameters: tuple[float, float, float]) -> float:
        """Return the score to minimise, with the overall variance at its best value."""
        matrix = covariance(*hyperparameters)
        misfit = np.sum(targets * np.linalg.solve(matrix, targets))
        return len(inputs) * np.log(misfit + 1e-9) + np.linalg.slogdet(matrix)[1]

    # The same-pitch term can be told from noise only if pitches were recorded more than once.
    has_repeats = len(np.unique(np.rint(inputs[:, 0]))) < 0.8 * len(inputs)
    same_pitch_variances = _SAME_PITCH_VARIANCES if has_repeats else _SAME_PITCH_VARIANCES[:1]
    candidates = itertools.product(_LENGTH_SCALES_SEMITONES, same_pitch_variances, _NOISE_VARIANCES)
    best = min(candidates, key=negative_log_likelihood)
    dual_weights = np.linalg.solve(covariance(*best), targets)
    pitches = np.arange(MIDI_PITCHES).clip(inputs[:, 0].min(), inputs[:, 0].max())

    def predict(dynamic: float) -> Floats:
        queries = np.column_stack([pitches, np.full(MIDI_PITCHES, dynamic)])
        return _kernel(queries, inputs, *best[:2]) @ dual_weights

    typical, louder = predict(0), predict(1)
    return overall_mean + typical, (louder - typical) / _DYNAMIC_SCALE_DB


def _kernel(left: Floats, right: Floats, length_scale: float, same_pitch_variance: float) -> Floats:
    """Return the covariances (n, m) between rows of pitch and scaled dynamic, (n, 2) and (m, 2).

    The kernel is smooth in pitch and linear in dynamic.
    """
    semitones, dynamics = left[:, :1] - right[:, 0], left[:, 1:] * right[:, 1]
    smooth = np.exp(-0.5 * (semitones / length_scale) ** 2) * (1 + 0.3 * dynamics)
    same_pitch = np.exp(-0.5 * (semitones / _SAME_PITCH_SEMITONES) ** 2)
    return smooth + dynamics + same_pitch_variance * same_pitch


class Probe(NamedTuple):
    """A sample of sustained frames, at which the audible effect of a direction is measured."""

    networks: Networks
    examples: Examples
    centres: Floats  # (frames, latents): the centre for each frame's pitch and dynamic


def fit_axes(probe: Probe, covariance: Floats, noise_weight: float) -> Floats:
    """Return uncorrelated axes (latents, latents), one to a row, with the most audible first.

    Each axis is one standard deviation long under `covariance`. `noise_weight` is the weight of a
    square error in the noise envelope, relative to one in the harmonic envelope.
    """
    variances, eigenvectors = np.linalg.eigh(covariance)
    whitened = (eigenvectors * np.sqrt(np.maximum(variances, 0))).T
    # Any rotation of whitened axes is still white, so choose the one that sorts them by effect.
    effects = _audible_effects(probe, whitened, noise_weight)
    axes = np.linalg.eigh(effects @ effects.T)[1].T[::-1] @ whitened
    # That rotation assumes a linear decoder, so the order is measured again on the real one.
    strengths = np.linalg.norm(_audible_effects(probe, axes, noise_weight), axis=1)
    return axes[np.argsort(-strengths)]


def filter_directions(
    probe: Probe, directions: Floats, extra_basis: Floats, gains: Floats
) -> Floats:
    """Return `directions` (n, latents), adjusted so that `gains` (POINTS,) scale their effects.

    The adjustment is a mix of `directions` and `extra_basis`, found by ridge regression.
    """
    basis = np.vstack([directions, extra_basis])
    effects = _audible_effects(probe, basis, _FILTER_NOISE_WEIGHT)
    changes = effects[: len(directions)] * np.resize(gains - 1, effects.shape[1])
    gram = effects @ effects.T
    ridge = (1e-3 * gram.trace() / len(gram) + 1e-9) * np.eye(len(gram))
    return directions + np.linalg.solve(gram + ridge, effects @ changes.T).T @ basis


def first_rows(axes: Floats, count: int) -> Floats:
    """Return the first `count` rows, padded with rows of zeros if there are too few."""
    return np.pad(axes[:count], ((0, max(count - len(axes), 0)), (0, 0)))


def _audible_effects(probe: Probe, axes: Floats, noise_weight: float) -> Floats:
    """Return the weighted change in decibels from -1 to 1 on each axis.

    The result is (axes, 2 * frames * POINTS): both envelopes, at each of the probe's frames.
    """
    networks, examples, centres = probe
    harmonic_weights, noise_weights = loss_weights(examples)
    scales = np.sqrt([harmonic_weights, noise_weights * np.float32(noise_weight)])
    rows = []
    for axis in axes:
        up, down = (networks.decode(centres + step, examples.conditions) for step in (axis, -axis))
        rows.append((scales * cepstrum.to_decibels(np.subtract(up, down))).ravel())
    return np.array(rows)
