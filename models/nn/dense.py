"""A compiled multilayer perceptron that runs one input vector at a time, without allocating."""

from collections.abc import Sequence

import numpy as np

from ...base.jit import Floats, Ints, Record, array, kernel
from ...base.jit.simd import WIDTH, load, maximum, store
from .layers import LEAKY_RELU_SLOPE, Layer

MAX_LAYER_WIDTH = 768
_MAX_WEIGHTS = 1 << 18
_MAX_LAYERS = 8


class DenseNetwork(Record, cache_aligned=True):
    """The weights of a multilayer perceptron, laid out for SIMD."""

    # Each layer is stored in strips of WIDTH outputs: the biases, then each input's weights.
    weights: Floats = array(np.float32, _MAX_WEIGHTS)
    widths: Ints = array(np.int64, _MAX_LAYERS + 1)  # the input's size, then each layer's output's
    layer_count: int


def pack(layers: Sequence[Layer], dense: DenseNetwork) -> None:
    """Copy the layers into `dense`. Each layer's output count must be a multiple of WIDTH."""
    strips = [
        np.vstack([bias, weights]).reshape(len(weights) + 1, -1, WIDTH).transpose(1, 0, 2).ravel()
        for weights, bias in layers
    ]
    dense.weights[: sum(map(len, strips))] = np.concatenate(strips)
    dense.widths[: len(layers) + 1] = [len(layers[0].weights), *(len(x.bias) for x in layers)]
    dense.layer_count = len(layers)


@kernel
def forward(dense: DenseNetwork, values: Floats, scratch: Floats) -> None:
    """Run the network on the input at the start of `values`, and leave the output there.

    A leaky ReLU follows every layer but the last. Both arrays hold MAX_LAYER_WIDTH float32 values.
    """
    start = 0
    for layer in range(dense.layer_count):
        input_count, output_count = dense.widths[layer], dense.widths[layer + 1]
        is_last = layer + 1 == dense.layer_count
        for column in range(0, output_count, WIDTH):
            total = load(dense.weights, start)
            for index in range(input_count):
                total = total + load(dense.weights, start + (index + 1) * WIDTH) * values[index]
            start += (input_count + 1) * WIDTH
            store(scratch, column, total if is_last else maximum(total, total * LEAKY_RELU_SLOPE))
        for column in range(0, output_count, WIDTH):
            store(values, column, load(scratch, column))
