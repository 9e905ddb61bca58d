"""The predictors' weights file, which holds named dense networks in half precision.

The networks are `pitch`, `concurrent`, and those of the sequential predictor: `classifier`,
`modulators_1` to `modulators_3`, and `finish`, which predicts the carrier and the filters.
"""

import functools
from pathlib import Path

import numpy as np
import safetensors.numpy

from ..nn.layers import Layer, layers_from_tensors, layers_to_tensors

Weights = dict[str, tuple[Layer, ...]]
_SHIPPED_PATH = Path(__file__).with_name("predictors.safetensors")


def save(weights: Weights, path: Path) -> None:
    """Write the networks to a safetensors file, as float16."""
    tensors = layers_to_tensors(weights)
    stored = {name: np.ascontiguousarray(tensor, np.float16) for name, tensor in tensors.items()}
    safetensors.numpy.save_file(stored, path)


@functools.cache
def load(path: Path = _SHIPPED_PATH) -> Weights:
    """Return the networks of a file as float32. By default they are those that ship with Vapar."""
    stored = safetensors.numpy.load_file(path)
    tensors = {name: tensor.astype(np.float32) for name, tensor in stored.items()}
    network_names = sorted({name.partition(".")[0] for name in tensors})
    return {name: layers_from_tensors(tensors, name) for name in network_names}
