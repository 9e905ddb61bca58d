"""The playing space: where held notes lie among the latents, and the axes that matter most."""

import numpy as np

from ...voices.jit import Floats
from .. import cepstrum
from ..model import AXES, PITCHES
from ..network import Cvae
from .examples import Examples, harmonic_weights, noise_weights

_NEIGHBOURHOOD_SEMITONES = 3.0
_NOISE_SHARE = 0.25  # a decibel of noise is heard less than a decibel of a partial
_PROBES = 400


def find(harmonic: Cvae, noise: Cvae, held: Examples, weights: Floats) -> tuple[Floats, Floats]:
    """The centres and axes of `Model`, from weighted frames of held notes."""
    latents = np.hstack(
        [harmonic.encode(held.harmonic, held.conditions), noise.encode(held.noise, held.conditions)]
    )
    centres = _centres(latents, held.pitch, weights)
    offsets = latents - centres[np.rint(held.pitch).astype(int)]
    variances, directions = np.linalg.eigh((offsets.T * weights) @ offsets / weights.sum())
    whitened = (directions * np.sqrt(np.maximum(variances, 0))).T

    # Any rotation of whitened axes is as white. Take the one that sorts them by their effect.
    probes = held.rows(np.linspace(0, len(held.pitch) - 1, _PROBES).astype(int))
    effects = _effects(harmonic, noise, centres, whitened, probes)
    axes = np.linalg.eigh(effects @ effects.T)[1].T[::-1][:AXES] @ whitened
    axes = np.pad(axes, ((0, AXES - len(axes)), (0, 0)))
    # The eigenvectors of a linear guess can be out of order where the decoder bends.
    strengths = np.linalg.norm(_effects(harmonic, noise, centres, axes, probes), axis=1)
    return centres, axes[np.argsort(-strengths)].astype(np.float32)


def _centres(latents: Floats, pitch: Floats, weights: Floats) -> Floats:
    """Local means over pitch. A latent keeps some of the pitch, so one mean would fit no note."""
    centres = np.empty((PITCHES, latents.shape[1]), np.float32)
    for number in range(PITCHES):
        squares = (
            (pitch - np.clip(number, pitch.min(), pitch.max())) / _NEIGHBOURHOOD_SEMITONES
        ) ** 2
        nearness = weights * np.exp(-0.5 * (squares - squares.min()))
        centres[number] = nearness @ latents / nearness.sum()
    return centres


def _effects(
    harmonic: Cvae, noise: Cvae, centres: Floats, axes: Floats, probes: Examples
) -> Floats:
    """For each axis, the audible change in decibels from -1 to 1, at every probe and point."""
    start = centres[np.rint(probes.pitch).astype(int)]
    changes = []
    for cvae, own, weights in (
        (harmonic, slice(harmonic.latents), harmonic_weights(probes.harmonic, probes.pitch)),
        (noise, slice(harmonic.latents, None), noise_weights(probes.noise, probes.pitch)),
    ):
        scale = np.sqrt(weights * np.float32(1 if cvae is harmonic else _NOISE_SHARE))
        rows = []
        for axis in axes:
            up, down = (
                cvae.decode((start + way)[:, own], probes.conditions) for way in (axis, -axis)
            )
            rows.append((scale * cepstrum.to_decibels(up - down)).ravel())
        changes.append(np.array(rows))
    return np.hstack(changes)
