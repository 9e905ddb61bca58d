"""Dense layers in NumPy."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats

LEAKY_RELU_SLOPE = 0.1  # the slope of the leaky ReLU below zero


class Layer(NamedTuple):
    weights: Floats  # (inputs, outputs)
    bias: Floats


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
