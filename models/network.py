"""The trained networks, run with NumPy alone."""

from typing import NamedTuple

import numpy as np

from ..voices.jit import Floats

LEAK = 0.1  # the slope of the leaky ReLU below zero
CONDITIONS = 2  # pitch as a MIDI number, and level in decibels against the recording's peak
QUIETEST_DB = -45.0  # the lowest level that a network is told of


class Layer(NamedTuple):
    weights: Floats  # (inputs, outputs)
    bias: Floats


class Cvae(NamedTuple):
    """A conditional variational autoencoder of one envelope. Conditions follow other inputs."""

    encoder: tuple[Layer, ...]  # cepstra and conditions to the latent's mean
    decoder: tuple[Layer, ...]  # latents and conditions to cepstra

    @property
    def latents(self) -> int:
        return len(self.encoder[-1].bias)

    def encode(self, cepstra: Floats, conditions: Floats) -> Floats:
        return _run(self.encoder, np.hstack([cepstra, conditions]))

    def decode(self, latents: Floats, conditions: Floats) -> Floats:
        return _run(self.decoder, np.hstack([latents, conditions]))

    def reconstruct(self, cepstra: Floats, conditions: Floats) -> Floats:
        return self.decode(self.encode(cepstra, conditions), conditions)


def conditions_of(pitch: Floats, loudness_db: Floats) -> Floats:
    """(frames, CONDITIONS) for the frames of one recording."""
    level_db = np.maximum(loudness_db - loudness_db.max(), QUIETEST_DB)
    return np.column_stack([pitch, level_db]).astype(np.float32)


def _run(layers: tuple[Layer, ...], values: Floats) -> Floats:
    values = values.astype(np.float32)
    for layer in layers[:-1]:
        values = values @ layer.weights + layer.bias
        values = np.maximum(values, np.float32(LEAK) * values)
    return values @ layers[-1].weights + layers[-1].bias
