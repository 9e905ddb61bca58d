"""Colonel's CANNe autoencoder in NumPy, from magnitude spectra to eight latents and back."""

import numpy as np

from ...base.jit import Floats
from ..instrument.model import interpolate_rows
from ..nn import layers
from .model import SpectralModel


def normalise(magnitudes: Floats) -> Floats:
    """Return spectra (..., BINS) that are each scaled to a peak of 1."""
    return magnitudes / (magnitudes.max(axis=-1, keepdims=True) + 1e-20)


def encoder_inputs(magnitudes: Floats) -> Floats:
    """Return the encoder's inputs (frames, 2 * BINS - 1) for spectra (frames, BINS).

    A row holds the square root of the normalised spectrum, which gives weak partials more weight,
    and then the first difference of that root along frequency.
    """
    roots = np.sqrt(normalise(magnitudes))
    return np.hstack([roots, np.diff(roots)])


def encode(model: SpectralModel, magnitudes: Floats) -> Floats:
    """Return the latents (frames, CANNE_LATENTS) of magnitude spectra (frames, BINS)."""
    return layers.run_layers(model.layers("encoder"), encoder_inputs(magnitudes))


def decode(model: SpectralModel, latents: Floats) -> Floats:
    """Return the magnitude spectra (frames, BINS) of latents (frames, CANNE_LATENTS)."""
    return np.exp(layers.run_layers(model.layers("decoder"), latents).clip(max=6))


def to_positions(model: SpectralModel, latents: Floats, pitches: Floats) -> Floats:
    """Return the values of `latent_1` to `latent_8` that give these latents at these pitches."""
    centres = interpolate_rows(model.tensors["centres"], pitches.clip(0, 127))
    return (latents - centres) @ np.linalg.pinv(model.tensors["axes"], 1e-3)
