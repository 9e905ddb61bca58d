"""Dense layers in NumPy: running them, and naming their tensors in files."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats

LEAKY_RELU_SLOPE = 0.1  # The gain of every hidden layer's activation for negative inputs.


class Layer(NamedTuple):
    """A dense layer, which computes `inputs @ weights + bias`."""

    weights: Floats  # (inputs, outputs)
    bias: Floats  # (outputs,)


def layers_to_tensors(networks: Mapping[str, Sequence[Layer]]) -> dict[str, Floats]:
    """Return the networks' tensors, named `NETWORK.INDEX.weights` and `NETWORK.INDEX.bias`."""
    tensors = {}
    for name, layers in networks.items():
        for index, layer in enumerate(layers):
            tensors[f"{name}.{index}.weights"] = layer.weights
            tensors[f"{name}.{index}.bias"] = layer.bias
    return tensors


def layers_from_tensors(tensors: Mapping[str, Floats], name: str) -> tuple[Layer, ...]:
    """Return the layers that `layers_to_tensors` stored under `name`, or raise KeyError."""
    layers: list[Layer] = []
    while not layers or f"{name}.{len(layers)}.weights" in tensors:
        prefix = f"{name}.{len(layers)}"
        layers.append(Layer(tensors[f"{prefix}.weights"], tensors[f"{prefix}.bias"]))
    return tuple(layers)


def run_layers(layers: tuple[Layer, ...], values: Floats) -> Floats:
    """Return (..., outputs) for (..., inputs), with a leaky ReLU after all layers but the last."""
    values = values.astype(np.float32)
    for layer in layers[:-1]:
        values = values @ layer.weights + layer.bias
        values = np.maximum(values, np.float32(LEAKY_RELU_SLOPE) * values)
    return values @ layers[-1].weights + layers[-1].bias
