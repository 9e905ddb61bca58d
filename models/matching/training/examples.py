"""Examples that the synthesizer makes from a seed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ....base.jit import Floats
from .. import frames, param_vector, pitch, predictors

_BATCH = 100
Examples = tuple[np.ndarray, ...]


def many(make: Callable[[np.random.Generator], Examples], count: int, seed: int) -> Examples:
    with ThreadPoolExecutor() as pool:
        batches = pool.map(make, np.random.default_rng(seed).spawn(-(-count // _BATCH)))
        return tuple(np.concatenate(column) for column in zip(*batches, strict=True))


def of_patches(random: np.random.Generator) -> Examples:
    """Features, genes, and the number of modulators."""
    patches, modulators = param_vector.draw_random(_BATCH, random)
    pitches = random.uniform(pitch.LOWEST, pitch.HIGHEST, _BATCH)
    made = frames.render_patches(
        param_vector.to_settings(patches, pitches), pitches, predictors.TIMES_S, np.inf
    )
    heard = predictors.features(frames.powers(made), pitches)
    return heard.astype(np.float16), patches.astype(np.float32), modulators


def of_pitches(random: np.random.Generator) -> Examples:
    """Spectra and their pitches. Each gets a body, a room's noise and a little wavering."""
    patches, _ = param_vector.draw_random(_BATCH, random)
    pitches, powers = random.uniform(pitch.LOWEST, pitch.HIGHEST, _BATCH), []
    wavering = 0.3 * random.random(_BATCH) ** 3
    for time_s, side in ((0.2, -1), (0.5, 1), (0.9, 0)):
        settings, played = param_vector.to_settings(patches, pitches), pitches + side * wavering
        made = frames.render_patches(settings, played, np.array([time_s]), np.inf, pitch.SIZE)
        powers.append(frames.powers(made[:, 0]))
    spectra = pitch.constant_q(np.sum(powers, axis=0))
    spectra *= 10 ** ((_curves(random, 12, 9) + _curves(random, 90, 6)) / 10)
    noise_db = random.uniform(-80, -25, (_BATCH, 1)) + _curves(random, 8, 10)
    noise_db += _curves(random, 200, 4)
    spectra += spectra.max(axis=1, keepdims=True) * 10 ** (noise_db / 10)
    return pitch.inputs(spectra), pitches.astype(np.float32)


def _curves(random: np.random.Generator, knots: int, most_db: float) -> Floats:
    places = np.linspace(0, knots - 1, len(pitch.PITCHES))
    heights = random.normal(size=(_BATCH, knots)) * random.uniform(0, most_db, (_BATCH, 1))
    return np.array([np.interp(places, np.arange(knots), row) for row in heights])
