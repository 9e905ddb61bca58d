"""Training examples for the predictors, which the FM voice renders from a seed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ....base.jit import Floats
from .. import frames, param_vector, pitch_predictor, predictors
from ..pitch_predictor import HIGHEST_PITCH, LOWEST_PITCH

_BATCH_SIZE = 100
Examples = tuple[np.ndarray, ...]  # arrays that each have one row for each example


def generate(
    make_batch: Callable[[np.random.Generator], Examples], count: int, seed: int
) -> Examples:
    """Return `count` examples, rounded up to whole batches, which a pool of threads makes."""
    with ThreadPoolExecutor() as pool:
        batches = pool.map(make_batch, np.random.default_rng(seed).spawn(-(-count // _BATCH_SIZE)))
        return tuple(np.concatenate(column) for column in zip(*batches, strict=True))


def patch_batch(rng: np.random.Generator) -> Examples:
    """Return the features, parameter vectors and modulator counts of a batch of random patches."""
    vectors, modulator_counts = param_vector.draw_random(_BATCH_SIZE, rng)
    pitches = rng.uniform(LOWEST_PITCH, HIGHEST_PITCH, _BATCH_SIZE)
    settings = param_vector.to_settings(vectors, pitches)
    rendered = frames.render_patches(settings, pitches, predictors.FEATURE_TIMES_S, np.inf)
    features = predictors.spectral_features(frames.power_spectra(rendered), pitches)
    return features.astype(np.float16), vectors.astype(np.float32), modulator_counts


def pitch_batch(rng: np.random.Generator) -> Examples:
    """Return the pitch predictor's inputs and the true pitches of a batch of random patches.

    Each note gets a slightly unsteady pitch, random body resonances and background noise.
    """
    vectors, _ = param_vector.draw_random(_BATCH_SIZE, rng)
    pitches = rng.uniform(LOWEST_PITCH, HIGHEST_PITCH, _BATCH_SIZE)
    drift_semitones = 0.3 * rng.random(_BATCH_SIZE) ** 3
    settings, powers = param_vector.to_settings(vectors, pitches), []
    for time_s, direction in ((0.2, -1), (0.5, 1), (0.9, 0)):
        detuned = pitches + direction * drift_semitones
        rendered = frames.render_patches(
            settings, detuned, np.array([time_s]), np.inf, pitch_predictor.FFT_SIZE
        )
        powers.append(frames.power_spectra(rendered[:, 0]))
    spectra = pitch_predictor.constant_q(np.sum(powers, axis=0))
    spectra *= 10 ** ((_random_curves_db(rng, 12, 9) + _random_curves_db(rng, 90, 6)) / 10)
    noise_db = rng.uniform(-80, -25, (_BATCH_SIZE, 1)) + _random_curves_db(rng, 8, 10)
    noise_db += _random_curves_db(rng, 200, 4)
    spectra += spectra.max(axis=1, keepdims=True) * 10 ** (noise_db / 10)
    return pitch_predictor.to_inputs(spectra), pitches.astype(np.float32)


def _random_curves_db(rng: np.random.Generator, knots: int, max_deviation_db: float) -> Floats:
    """Return a batch of piecewise linear curves over the constant-Q bins, in decibels.

    Each curve's knots are normal draws, with a standard deviation of up to `max_deviation_db`.
    """
    positions = np.linspace(0, knots - 1, len(pitch_predictor.BIN_PITCHES))
    knots_db = rng.normal(size=(_BATCH_SIZE, knots))
    knots_db *= rng.uniform(0, max_deviation_db, (_BATCH_SIZE, 1))
    return np.array([np.interp(positions, np.arange(knots), row) for row in knots_db])
