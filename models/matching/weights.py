"""The predictors' file: plain networks by name, in half precision."""

import functools
from pathlib import Path

import numpy as np
import safetensors.numpy

from ..network import Layer

Weights = dict[str, tuple[Layer, ...]]
SHIPPED = Path(__file__).with_name("predictors.safetensors")


def save(weights: Weights, path: Path) -> None:
    tensors = {
        f"{name}.{number}.{field}": np.ascontiguousarray(values, np.float16)
        for name, layers in weights.items()
        for number, layer in enumerate(layers)
        for field, values in layer._asdict().items()
    }
    safetensors.numpy.save_file(tensors, path)


@functools.cache
def load(path: Path = SHIPPED) -> Weights:
    tensors = safetensors.numpy.load_file(path)
    weights: Weights = {}
    for layer in sorted(name.removesuffix(".bias") for name in tensors if name.endswith(".bias")):
        name = layer.partition(".")[0]
        fields = (tensors[f"{layer}.{field}"].astype(np.float32) for field in Layer._fields)
        weights[name] = (*weights.get(name, ()), Layer(*fields))
    return weights
