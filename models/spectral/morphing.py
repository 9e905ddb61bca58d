"""Yoo and Lee's pitch-conditioned convolutional autoencoder in NumPy, and blends made with it."""

import itertools

import numpy as np

from ...base.jit import Floats
from .. import container
from ..nn import layers
from ..nn.layers import LEAKY_RELU_SLOPE, Layer
from .frames import FLOOR_DB
from .model import BLEND, KNOTS, MIXES, REGISTER_SEMITONES, REGISTERS, SMALLEST, SpectralModel

_KNOT_PITCHES = np.linspace(21, 109, KNOTS)
_LOWEST_REGISTER = 32


def pitch_code(pitches: Floats) -> Floats:
    """(notes, KNOTS). Unlike a one-hot code, it serves pitches that training never had."""
    return np.stack(
        [np.interp(pitches, _KNOT_PITCHES, row) for row in np.eye(KNOTS)], 1, dtype="f4"
    )


def _leaky(values: Floats) -> Floats:
    return np.maximum(values, np.float32(LEAKY_RELU_SLOPE) * values)


def _down(layer: Layer, pictures: Floats) -> Floats:
    """A convolution of size 4 and stride 2."""
    padded = np.pad(pictures, ((0, 0), (0, 0), (1, 1), (1, 1)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (4, 4), (2, 3))[:, :, ::2, ::2]
    made = np.einsum("nchwij,ocij->nohw", windows, layer.weights, optimize=True)
    return made + layer.bias[:, None, None]


def _up(layer: Layer, pictures: Floats) -> Floats:
    """Its transpose."""
    count, _, height, width = pictures.shape
    made = np.zeros((count, len(layer.bias), 2 * height + 2, 2 * width + 2), np.float32)
    spread = np.einsum("nchw,coij->ijnohw", pictures, layer.weights, optimize=True)
    for i, j in itertools.product(range(4), repeat=2):
        made[:, :, i : i + 2 * height : 2, j : j + 2 * width : 2] += spread[i, j]
    return made[:, :, 1:-1, 1:-1] + layer.bias[:, None, None]


def encode(model: SpectralModel, pictures: Floats) -> Floats:
    values = 4 * pictures - 1
    for layer in model.layers("down"):
        values = _leaky(_down(layer, values))
    return layers.run_layers(model.layers("encoder"), values.reshape(len(values), -1))


def decode(model: SpectralModel, codes: Floats, pitches: Floats) -> Floats:
    values = layers.run_layers(model.layers("decoder"), np.hstack([codes, pitch_code(pitches)]))
    values = values.reshape(-1, *SMALLEST)
    for layer in model.layers("up")[::-1]:
        values = _up(layer, _leaky(values))
    return ((values + 1) / 4).clip(0, 1)


def blend(model: SpectralModel, pictures: Floats, pitch: float) -> SpectralModel:
    """Notes between two pictures, at every mix and over the keyboard, with `pitch` among them.

    It holds all that playing needs, so it outlives the network that made it.
    """
    first, last = encode(model, pictures)
    lowest = pitch - REGISTER_SEMITONES * round((pitch - _LOWEST_REGISTER) / REGISTER_SEMITONES)
    mixes, registers = np.divmod(np.arange(MIXES * REGISTERS), REGISTERS)
    codes = first + (last - first) * (mixes[:, None] / (MIXES - 1))
    levels_db = FLOOR_DB * (1 - decode(model, codes, lowest + REGISTER_SEMITONES * registers))
    powers = (10 ** (levels_db[:, 0] / 10)).sum(axis=1).max(axis=1)
    levels_db -= 10 * np.log10(powers)[:, None, None, None]
    table = levels_db.transpose(0, 3, 1, 2)
    tensors = {
        "levels_db": container.round_to_float16(table.reshape(MIXES, REGISTERS, *table.shape[1:])),
        "lowest_pitch": np.array([lowest], np.float32),
    }
    return SpectralModel(BLEND, tensors, model.credits)
