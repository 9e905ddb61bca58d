"""Colonel's CANNe in NumPy: from spectra to eight latents, and back."""

import numpy as np

from ...base.jit import Floats
from ..instrument.model import interpolate_rows
from ..nn import layers
from .model import SpectralModel


def normalised(magnitudes: Floats) -> Floats:
    return magnitudes / (magnitudes.max(axis=-1, keepdims=True) + 1e-20)


def inputs(magnitudes: Floats) -> Floats:
    """Each frame's square root, which lets weak partials count, and its first difference."""
    roots = np.sqrt(normalised(magnitudes))
    return np.hstack([roots, np.diff(roots)])


def encode(model: SpectralModel, magnitudes: Floats) -> Floats:
    return layers.run_layers(model.layers("encoder"), inputs(magnitudes))


def decode(model: SpectralModel, latents: Floats) -> Floats:
    return np.exp(layers.run_layers(model.layers("decoder"), latents).clip(max=6))


def to_positions(model: SpectralModel, latents: Floats, pitches: Floats) -> Floats:
    centres = interpolate_rows(model.tensors["centres"], pitches.clip(0, 127))
    return (latents - centres) @ np.linalg.pinv(model.tensors["axes"], 1e-3)
