"""The predictors' file: plain networks by name, in half precision."""

import functools
from pathlib import Path

import numpy as np
import safetensors.numpy

from ..nn.layers import Layer, layers_from_tensors, layers_to_tensors

Weights = dict[str, tuple[Layer, ...]]
SHIPPED = Path(__file__).with_name("predictors.safetensors")


def save(weights: Weights, path: Path) -> None:
    tensors = {
        name: np.ascontiguousarray(x, np.float16) for name, x in layers_to_tensors(weights).items()
    }
    safetensors.numpy.save_file(tensors, path)


@functools.cache
def load(path: Path = SHIPPED) -> Weights:
    tensors = {name: x.astype(np.float32) for name, x in safetensors.numpy.load_file(path).items()}
    names = sorted({name.partition(".")[0] for name in tensors})
    return {name: layers_from_tensors(tensors, name) for name in names}
