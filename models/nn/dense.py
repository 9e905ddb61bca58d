"""A plain network, compiled, for one input at a time."""

from collections.abc import Sequence

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from ...base.jit.simd import WIDTH, load, maximum, store
from .layers import LEAKY_RELU_SLOPE, Layer

_MOST_WEIGHTS, _MOST_LAYERS, MAX_LAYER_WIDTH = 1 << 18, 8, 768


class DenseNetwork(Record, cache_aligned=True):
    weights: Floats = array(
        np.float32, _MOST_WEIGHTS
    )  # for each WIDTH of outputs: the bias, then each input's
    widths: Ints = array(np.int64, _MOST_LAYERS + 1)
    depth: int


def pack(layers: Sequence[Layer], dense: Record) -> None:
    """Each layer's outputs must be a multiple of WIDTH."""
    strips = [
        np.vstack([bias, weights]).reshape(len(weights) + 1, -1, WIDTH).transpose(1, 0, 2).ravel()
        for weights, bias in layers
    ]
    dense["weights"][: sum(map(len, strips))] = np.concatenate(strips)
    dense["widths"][: len(layers) + 1] = [len(layers[0].weights), *(len(x.bias) for x in layers)]
    dense["depth"] = len(layers)


@kernel
def forward(dense: Record, values: Floats, spare: Floats) -> None:
    """In place. Both arrays hold WIDEST."""
    place = 0
    for layer in range(dense.depth):
        outputs = dense.widths[layer + 1]
        for column in range(0, outputs, WIDTH):
            total = load(dense.weights, place)
            for index in range(dense.widths[layer]):
                total = total + load(dense.weights, place + (index + 1) * WIDTH) * values[index]
            place += (dense.widths[layer] + 1) * WIDTH
            store(
                spare,
                column,
                total if layer + 1 == dense.depth else maximum(total, total * LEAKY_RELU_SLOPE),
            )
        for column in range(0, outputs, WIDTH):
            store(values, column, load(spare, column))
