"""A compiled dense layer and multilayer perceptron, which run on one input vector at a time."""

from collections.abc import Sequence

import numpy as np

from ...base.jit import Floats, Ints, Record, array, inlined, kernel
from ...base.jit.simd import WIDTH, load, maximum, splat, store
from .layers import LEAKY_RELU_SLOPE, Layer

MAX_LAYER_WIDTH = 768
_MAX_WEIGHTS = 1 << 18
_MAX_LAYERS = 8


class DenseNetwork(Record, cache_aligned=True):
    """The weights of a multilayer perceptron, laid out for SIMD."""

    weights: Floats = array(np.float32, _MAX_WEIGHTS)  # each layer in turn, from `pack_layer`
    widths: Ints = array(np.int64, _MAX_LAYERS + 1)  # the input's size, then each layer's output's
    layer_count: int


def packed_size(input_count: int, output_count: int) -> int:
    """Return the number of values that `pack_layer` gives for a layer of this size."""
    return (input_count + 1) * (output_count + -output_count % WIDTH)


def pack_layer(layer: Layer) -> Floats:
    """Return a layer as the flat array that `add_layer` reads.

    The outputs are padded with zeros to a multiple of WIDTH, and stored in strips of WIDTH. A strip
    holds its biases, and then the weights of each input in turn.
    """
    rows = np.vstack([layer.bias, layer.weights])
    rows = np.pad(rows, ((0, 0), (0, -len(layer.bias) % WIDTH)))
    return rows.reshape(len(rows), -1, WIDTH).transpose(1, 0, 2).ravel()


@inlined
def add_layer(packed: Floats, inputs: Floats, base: Floats, out: Floats) -> None:
    """Write `base + inputs @ weights + bias` to `out`, for a layer from `pack_layer`.

    All arrays are float32. `inputs` must have exactly the layer's number of inputs, while `base`
    and `out` must have room for its padded outputs. `out` may be `base`, but not `inputs`.
    """
    start = column = 0
    while start < len(packed):
        total = load(base, column) + load(packed, start)
        for index in range(len(inputs)):
            total = total + load(packed, start + (index + 1) * WIDTH) * inputs[index]
        store(out, column, total)
        start += (len(inputs) + 1) * WIDTH
        column += WIDTH


def pack(layers: Sequence[Layer], dense: DenseNetwork) -> None:
    """Copy the layers into `dense`. Each layer's output count must be a multiple of WIDTH."""
    weights = np.concatenate([pack_layer(layer) for layer in layers])
    dense.weights[: len(weights)] = weights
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
        end = start + (input_count + 1) * output_count
        for column in range(0, output_count, WIDTH):
            store(scratch, column, splat(0))
        add_layer(dense.weights[start:end], values[:input_count], scratch, scratch)
        is_last = layer + 1 == dense.layer_count
        for column in range(0, output_count, WIDTH):
            total = load(scratch, column)
            store(values, column, total if is_last else maximum(total, total * LEAKY_RELU_SLOPE))
        start = end
