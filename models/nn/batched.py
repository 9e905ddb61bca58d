"""A compiled dense layer for several rows of input, which share each fetch of a weight.

Fetching the weights takes most of the time when a piece uses many models, since they do not all fit
in a core's cache. So they are stored in 16 bits, with a scale for each column.
"""

import numpy as np

from ...base.jit import Floats, Ints, Record, array, inlined, kernel
from ...base.jit.simd import (
    HAS_AVX512,
    WIDTH,
    Vector,
    constructors,
    integer_loader,
    load,
    maximum,
    splat,
    store,
)
from .layers import Layer

MAX_WIDTH = 256  # of the inputs and of the outputs
# Weights are stored in strips of this many columns. Four sums of that width fit in registers.
_STRIP = WIDTH if HAS_AVX512 else WIDTH // 2
_load_strip, _splat_strip, _ = constructors(_STRIP)
_load_weights = integer_loader(_STRIP)
_FULL_SCALE = 2**15 - 1


class BatchedLayer(Record, cache_aligned=True):
    """A dense layer, with its weights in the order in which `apply` reads them."""

    # The weights are a flattened (strips, input_count, _STRIP).
    weights: Ints = array(np.int16, MAX_WIDTH * MAX_WIDTH)
    scales: Floats = array(np.float32, MAX_WIDTH)
    bias: Floats = array(np.float32, MAX_WIDTH)
    input_count: int
    output_count: int  # rounded up to a multiple of four strips


def pack(layer: Layer, packed: BatchedLayer) -> None:
    """Copy a layer into a zeroed record."""
    weights = np.pad(layer.weights, ((0, 0), (0, -len(layer.bias) % (4 * _STRIP))))
    packed.input_count, packed.output_count = weights.shape
    scales = np.maximum(abs(weights).max(axis=0), 1e-30) / _FULL_SCALE
    strips = np.rint(weights / scales).reshape(len(weights), -1, _STRIP).transpose(1, 0, 2)
    packed.weights[: weights.size], packed.scales[: len(scales)] = strips.ravel(), scales
    packed.bias[: len(layer.bias)] = layer.bias


@kernel
def apply(
    layer: BatchedLayer, inputs: Floats, rows: int, slope: float, out: Floats, offset: int
) -> None:
    """Write `inputs @ weights + bias`, through a leaky ReLU, to `out` from column `offset` on.

    A `slope` of 1 makes the layer linear. Up to two rows past `rows` are overwritten too. A row's
    result does not depend on the others.
    """
    has_lone_row, size = rows % 4 == 1, layer.input_count * _STRIP
    for column in range(0, layer.output_count, _STRIP):
        for row in range(0, rows - has_lone_row, 4):
            first = second = third = fourth = _splat_strip(0)
            for index in range(layer.input_count):
                weights = _load_weights(layer.weights, column * layer.input_count + index * _STRIP)
                first = first + weights * inputs[row, index]
                second = second + weights * inputs[row + 1, index]
                third = third + weights * inputs[row + 2, index]
                fourth = fourth + weights * inputs[row + 3, index]
            _finish(layer, first, column, slope, out[row], offset)
            _finish(layer, second, column, slope, out[row + 1], offset)
            _finish(layer, third, column, slope, out[row + 2], offset)
            _finish(layer, fourth, column, slope, out[row + 3], offset)
    # A row that is left over takes four strips at a time, which keeps the processor as busy.
    for column in range(0, layer.output_count if has_lone_row else 0, 4 * _STRIP):
        first = second = third = fourth = _splat_strip(0)
        for index in range(layer.input_count):
            start, value = column * layer.input_count + index * _STRIP, inputs[rows - 1, index]
            first = first + _load_weights(layer.weights, start) * value
            second = second + _load_weights(layer.weights, start + size) * value
            third = third + _load_weights(layer.weights, start + 2 * size) * value
            fourth = fourth + _load_weights(layer.weights, start + 3 * size) * value
        _finish(layer, first, column, slope, out[rows - 1], offset)
        _finish(layer, second, column + _STRIP, slope, out[rows - 1], offset)
        _finish(layer, third, column + 2 * _STRIP, slope, out[rows - 1], offset)
        _finish(layer, fourth, column + 3 * _STRIP, slope, out[rows - 1], offset)


@inlined
def _finish(
    layer: BatchedLayer, sums: Vector, column: int, slope: float, out: Floats, offset: int
) -> None:
    """Scale one strip's sums, add the bias, and store them through the leaky ReLU."""
    values = sums * _load_strip(layer.scales, column) + _load_strip(layer.bias, column)
    store(out, offset + column, maximum(values, values * slope))


@inlined
def weighted_rows(table: Floats, weights: Floats, start: int, end: int, column: int) -> Vector:
    """Return WIDTH columns of the weighted sum of a table's rows from `start` up to `end`.

    Four sums run side by side, so that no addition waits for the one before.
    """
    first = second = third = fourth = splat(0)
    middle = start + (end - start) % 4
    for row in range(start, middle):
        first = first + load(table[row], column) * weights[row]
    for row in range(middle, end, 4):
        first = first + load(table[row], column) * weights[row]
        second = second + load(table[row + 1], column) * weights[row + 1]
        third = third + load(table[row + 2], column) * weights[row + 2]
        fourth = fourth + load(table[row + 3], column) * weights[row + 3]
    return first + second + (third + fourth)
