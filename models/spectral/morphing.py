"""Yoo and Lee's pitch-conditioned convolutional autoencoder in NumPy, and blends made with it.

The network works on batches of `frames.harmonic_spectrogram`, whose shape is
(notes, 2, HARMONICS, SPECTROGRAM_FRAMES).
"""

import itertools

import numpy as np

from ...base.jit import Floats
from .. import container
from ..nn import layers
from ..nn.layers import LEAKY_RELU_SLOPE, Layer
from .frames import FLOOR_DB
from .model import (
    BLEND,
    BLEND_MIXES,
    BLEND_REGISTERS,
    FEATURE_MAP_SHAPE,
    PITCH_KNOTS,
    REGISTER_SEMITONES,
    SpectralModel,
)

_KNOT_PITCHES = np.linspace(21, 109, PITCH_KNOTS)
_LOWEST_REGISTER_PITCH = 32  # A blend's first register lies within half a register of this.


def encode_pitch(pitches: Floats) -> Floats:
    """Return each pitch as weights (notes, PITCH_KNOTS) that interpolate between two knots.

    Unlike a one-hot code, this also works for pitches that the training data lacked.
    """
    weights = [np.interp(pitches, _KNOT_PITCHES, row) for row in np.eye(PITCH_KNOTS)]
    return np.stack(weights, 1, dtype="f4")


def _leaky_relu(values: Floats) -> Floats:
    """Return the values with the negative ones scaled by LEAKY_RELU_SLOPE."""
    return np.maximum(values, np.float32(LEAKY_RELU_SLOPE) * values)


def _convolve(layer: Layer, maps: Floats) -> Floats:
    """Return a convolution, of size 4 and stride 2, of maps (notes, channels, height, width)."""
    padded = np.pad(maps, ((0, 0), (0, 0), (1, 1), (1, 1)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (4, 4), (2, 3))[:, :, ::2, ::2]
    out = np.einsum("nchwij,ocij->nohw", windows, layer.weights, optimize=True)
    return out + layer.bias[:, None, None]


def _convolve_transposed(layer: Layer, maps: Floats) -> Floats:
    """Return a transposed convolution, of size 4 and stride 2, which doubles height and width."""
    count, _, height, width = maps.shape
    out = np.zeros((count, len(layer.bias), 2 * height + 2, 2 * width + 2), np.float32)
    taps = np.einsum("nchw,coij->ijnohw", maps, layer.weights, optimize=True)
    for i, j in itertools.product(range(4), repeat=2):
        out[:, :, i : i + 2 * height : 2, j : j + 2 * width : 2] += taps[i, j]
    return out[:, :, 1:-1, 1:-1] + layer.bias[:, None, None]


def encode(model: SpectralModel, spectrograms: Floats) -> Floats:
    """Return the latents (notes, MORPH_LATENTS) of harmonic spectrograms."""
    maps = 4 * spectrograms - 1
    for layer in model.layers("down"):
        maps = _leaky_relu(_convolve(layer, maps))
    return layers.run_layers(model.layers("encoder"), maps.reshape(len(maps), -1))


def decode(model: SpectralModel, latents: Floats, pitches: Floats) -> Floats:
    """Return the harmonic spectrograms of latents (notes, MORPH_LATENTS) at these pitches."""
    inputs = np.hstack([latents, encode_pitch(pitches)])
    maps = layers.run_layers(model.layers("decoder"), inputs).reshape(-1, *FEATURE_MAP_SHAPE)
    for layer in model.layers("up")[::-1]:
        maps = _convolve_transposed(layer, _leaky_relu(maps))
    return ((maps + 1) / 4).clip(0, 1)


def blend(model: SpectralModel, spectrograms: Floats, pitch: float) -> SpectralModel:
    """Return a model of kind `blend`, which morphs between two harmonic spectrograms.

    The blend is a table of decoded notes at each mix and register, and one register lies exactly
    at `pitch`. The table is all that playing needs, so a blend works without the morph's network.
    """
    first, last = encode(model, spectrograms)
    registers_below = round((pitch - _LOWEST_REGISTER_PITCH) / REGISTER_SEMITONES)
    lowest_pitch = pitch - REGISTER_SEMITONES * registers_below
    mixes, registers = np.divmod(np.arange(BLEND_MIXES * BLEND_REGISTERS), BLEND_REGISTERS)
    latents = first + (last - first) * (mixes[:, None] / (BLEND_MIXES - 1))
    decoded = decode(model, latents, lowest_pitch + REGISTER_SEMITONES * registers)
    levels_db = FLOOR_DB * (1 - decoded)
    # Each note is scaled so that the harmonics of its loudest frame have a total power of 1.
    peak_powers = (10 ** (levels_db[:, 0] / 10)).sum(axis=1).max(axis=1)
    levels_db -= 10 * np.log10(peak_powers)[:, None, None, None]
    table = levels_db.transpose(0, 3, 1, 2)
    table = table.reshape(BLEND_MIXES, BLEND_REGISTERS, *table.shape[1:])
    tensors = {
        "levels_db": container.round_to_float16(table),
        "lowest_pitch": np.array([lowest_pitch], np.float32),
    }
    return SpectralModel(BLEND, tensors, model.credits)
