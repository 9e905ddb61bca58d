"""The trained networks, run with NumPy alone."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats

LEAKY_RELU_SLOPE = 0.1  # the slope of the leaky ReLU below zero
# Pitch as a MIDI number, level in decibels against the note's held part, and dynamic: how much
# louder that part is than the usual note of its pitch.
CONDITIONS = 3
QUIETEST_DB = -45.0  # the lowest level that a network is told of
# Subramani's three ways to share two envelopes among networks: one each; one for half their sum
# and one for half their difference; one for both.
NETWORK_KINDS = ("inet", "jnet", "concatnet")


class Layer(NamedTuple):
    weights: Floats  # (inputs, outputs)
    bias: Floats


class Cvae(NamedTuple):
    """A conditional variational autoencoder. Conditions follow the other inputs.

    A plainer autoencoder is one whose weights for the conditions are zero.
    """

    encoder: tuple[Layer, ...]  # cepstra and conditions to the latent's mean
    decoder: tuple[Layer, ...]  # latents and conditions to cepstra

    @property
    def latents(self) -> int:
        return len(self.encoder[-1].bias)

    def encode(self, cepstra: Floats, conditions: Floats) -> Floats:
        return run_layers(self.encoder, np.hstack([cepstra, conditions]))

    def decode(self, latents: Floats, conditions: Floats) -> Floats:
        return run_layers(self.decoder, np.hstack([latents, conditions]))


class Networks(NamedTuple):
    """The autoencoders of both envelopes, with their latents side by side."""

    kind: str
    cvaes: tuple[Cvae, ...]

    @property
    def latents(self) -> int:
        return sum(cvae.latents for cvae in self.cvaes)

    def encode(self, harmonic: Floats, noise: Floats, conditions: Floats) -> Floats:
        pairs = zip(self.cvaes, share_out(self.kind, harmonic, noise), strict=True)
        return np.hstack([cvae.encode(cepstra, conditions) for cvae, cepstra in pairs])

    def decode(self, latents: Floats, conditions: Floats) -> tuple[Floats, Floats]:
        pairs = zip(self.cvaes, np.hsplit(latents, [self.cvaes[0].latents]), strict=False)
        first, second = np.hsplit(np.hstack([c.decode(own, conditions) for c, own in pairs]), 2)
        return (first + second, first - second) if self.kind == "jnet" else (first, second)


def share_out(kind: str, harmonic: Floats, noise: Floats) -> list[Floats]:
    """What each network of a kind takes."""
    if kind == "concatnet":
        return [np.hstack([harmonic, noise])]
    if kind == "jnet":
        return [(harmonic + noise) / 2, (harmonic - noise) / 2]
    return [harmonic, noise]


def make_conditions(
    pitch: Floats, level_db: Floats | float = 0.0, dynamic_db: Floats | float = 0.0
) -> Floats:
    """(frames, CONDITIONS)."""
    columns = np.broadcast_arrays(pitch, np.maximum(level_db, QUIETEST_DB), dynamic_db)
    return np.column_stack(columns).astype(np.float32)


def layers_to_tensors(networks: Mapping[str, Sequence[Layer]]) -> dict[str, Floats]:
    """Their tensors, as files name them."""
    return {
        f"{name}.{number}.{field}": values
        for name, layers in networks.items()
        for number, layer in enumerate(layers)
        for field, values in layer._asdict().items()
    }


def layers_from_tensors(tensors: Mapping[str, Floats], name: str) -> tuple[Layer, ...]:
    """The reverse, for one network."""
    layers: list[Layer] = []
    while not layers or f"{name}.{len(layers)}.weights" in tensors:
        layers.append(Layer(*(tensors[f"{name}.{len(layers)}.{f}"] for f in Layer._fields)))
    return tuple(layers)


def run_layers(layers: tuple[Layer, ...], values: Floats) -> Floats:
    values = values.astype(np.float32)
    for layer in layers[:-1]:
        values = values @ layer.weights + layer.bias
        values = np.maximum(values, np.float32(LEAKY_RELU_SLOPE) * values)
    return values @ layers[-1].weights + layers[-1].bias
