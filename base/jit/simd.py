"""A SIMD vector of float32 lanes for numba, with the ordinary arithmetic operators.

LLVM's auto-vectoriser keeps the state of a recurrence in memory. State that is held in these
vectors stays in registers, and LLVM maps the vectors onto whatever the processor has: AVX-512,
AVX2, SSE or NEON.

Only compiled code can call the vector functions, and none of them checks bounds. In each
`@intrinsic` function the arguments are numba types, and the nested `generate` emits the LLVM code.
The docstring describes the call as a kernel sees it.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# A vector fills two AVX-512 registers: enough independent work to hide a multiply-add's latency.
WIDTH = 32
# The registers of AVX-512 hold 16 such vectors in all. Those of AVX2 or NEON hold 4.
HAS_AVX512 = "+avx512f" in (config.CPU_FEATURES or codegen.get_host_cpu_features())
Vector: TypeAlias = Any

_FLOAT, _INT32 = ir.FloatType(), ir.IntType(32)


class _VectorType(types.Type):
    """The numba type of a vector of `width` float32 lanes."""

    def __init__(self, width: int) -> None:
        super().__init__(f"Vector{width}")
        self.width, self.llvm_type = width, ir.VectorType(_FLOAT, width)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """The data model that makes numba store a `_VectorType` as an LLVM vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.llvm_type)


def _vector_type_among(*numba_types: Any) -> Any:
    """Return the first of the numba types that is a vector, or None if there is none."""
    return next(
        (candidate for candidate in numba_types if isinstance(candidate, _VectorType)), None
    )


def _shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """Emit a vector of the chosen lanes. The lanes of `second` are numbered after `first`'s."""
    indexes = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(indexes))(indexes))


def _broadcast(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return a call's arguments as vectors, with each scalar repeated in every lane."""
    vector_type, vectors = signature.return_type, []
    for value, value_type in zip(arguments, signature.args, strict=True):
        if value_type != vector_type:
            scalar = context.cast(builder, value, value_type, types.float32)
            first = builder.insert_element(vector_type.llvm_type(ir.Undefined), scalar, _INT32(0))
            value = _shuffle(builder, first, first, [0] * vector_type.width)
        vectors.append(value)
    return vectors


def _binary_function(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """Return an intrinsic that applies `emit` to two vectors, or to a vector and a scalar."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *_broadcast(context, builder, signature, arguments))

        return _vector_type_among(left, right)(left, right), generate

    return operation


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    """Make a Python operator compile to an LLVM instruction when either operand is a vector."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        vectors = _broadcast(context, builder, *call)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    type_callable(function)(lambda _: lambda left, right: _vector_type_among(left, right))
    for other in (types.Number, types.Boolean):
        lower_builtin(function, _VectorType, other)(generate)
        lower_builtin(function, other, _VectorType)(generate)
    lower_builtin(function, _VectorType, _VectorType)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

maximum = _binary_function(
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
)
minimum = _binary_function(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)


def _unary_function(llvm_name: str) -> Any:
    """Return an intrinsic that applies one of LLVM's built-in functions to each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector_type = signature.return_type
        function_type = ir.FunctionType(vector_type.llvm_type, [vector_type.llvm_type])
        full_name = f"llvm.{llvm_name}.v{vector_type.width}f32"
        function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
        return builder.call(function, arguments)

    return intrinsic(lambda _, value: (value(value), generate))


round_nearest = _unary_function("rint")  # Rounds each lane to the nearest whole number.
sqrt = _unary_function("sqrt")


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """Return `left * right + addend`. Of two products in a sum, this says which one to fuse."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(left.llvm_type, [left.llvm_type] * 3)
        name = f"llvm.fmuladd.v{left.width}f32"
        function = cgutils.get_or_insert_function(builder.module, function_type, name)
        return builder.call(function, arguments)

    return left(left, right, addend), generate


@intrinsic
def sum_lanes(_: Any, value: Any) -> Any:
    """Return the sum of a vector's lanes, as a float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (sums,) = arguments
        while half := sums.type.count // 2:
            halves = (_shuffle(builder, sums, sums, range(n, n + half)) for n in (0, half))
            sums = builder.fadd(*halves)
        return builder.extract_element(sums, _INT32(0))

    return types.float32(value), generate


@intrinsic
def fold_to_eight(_: Any, value: Any) -> Any:
    """Return a vector of 8 lanes that has the same sum as a wider one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (sums,) = arguments
        while (half := sums.type.count // 2) >= 8:
            halves = (_shuffle(builder, sums, sums, range(n, n + half)) for n in (0, half))
            sums = builder.fadd(*halves)
        return sums

    return _VectorType(8)(value), generate


@intrinsic
def add_neighbours(_: Any, first: Any, second: Any) -> Any:
    """Return the sums of each two neighbouring lanes: those of `first`, then those of `second`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        even, odd = (range(parity, 2 * first.width, 2) for parity in (0, 1))
        left, right = arguments
        return builder.fadd(*(_shuffle(builder, left, right, lanes) for lanes in (even, odd)))

    return first(first, second), generate


def make_shuffle(order: Iterable[int]) -> Any:
    """Return an intrinsic that rearranges a vector's lanes into this order."""
    lanes = list(order)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], lanes)

    return intrinsic(lambda _, value: (value(value), generate))


def _pointer(
    context: Any, builder: Any, array_type: Any, data_and_index: Any, pointee_type: Any
) -> Any:
    """Emit a pointer to an element of an array, cast to point to `pointee_type`."""
    value, start = data_and_index
    data = context.make_array(array_type)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [start]), pointee_type.as_pointer())


def _is_contiguous_float32(array: Any) -> bool:
    """Return whether a numba type is a C-contiguous array of float32."""
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Write a vector into a contiguous float32 array, from the index `start` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, array, arguments[:2], value.llvm_type)
        builder.store(arguments[2], pointer, align=4)
        return context.get_dummy_value()

    return (
        (types.none(array, types.intp, value), generate) if _is_contiguous_float32(array) else None
    )


@intrinsic
def split_positions(_: Any, array: Any, start: Any, positions: Any, mask: Any) -> Any:
    """Split table positions into indexes and fractions, and return the fractions.

    The integer parts, ANDed with `mask`, are written to an int32 array from the index `start` on. A
    mask of -1 keeps every bit.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = builder.fptosi(arguments[2], ir.VectorType(_INT32, positions.width))
        masks = builder.insert_element(integers, arguments[3], _INT32(0))
        masked = builder.and_(integers, _shuffle(builder, masks, masks, [0] * positions.width))
        builder.store(
            masked, _pointer(context, builder, array, arguments[:2], integers.type), align=4
        )
        return builder.fsub(arguments[2], builder.sitofp(integers, positions.llvm_type))

    signature = positions(array, types.intp, positions, types.int32)
    return (signature, generate) if array.dtype == types.int32 else None


def _load_at_index(builder: Any, table: Any, indexes: Any, lane: int, loaded_type: Any) -> Any:
    """Emit a load of `loaded_type` from a table, at the index that `indexes[lane]` holds."""
    index = builder.zext(builder.load(builder.gep(indexes, [_INT32(lane)])), ir.IntType(64))
    return builder.load(
        builder.bitcast(builder.gep(table, [index]), loaded_type.as_pointer()), align=4
    )


@intrinsic
def lookup_linear(_: Any, table: Any, indexes: Any, start: Any, fractions: Any) -> Any:
    """Return a table's values by linear interpolation, at positions from `split_positions`.

    The lanes use `indexes[start:]`. Every position must lie below the table's last index.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Gather instructions are slow on many processors, so each pair of neighbours is one load.
        width, pair_type = fractions.width, ir.DoubleType()
        origin = _pointer(context, builder, table, (arguments[0], _INT32(0)), _FLOAT)
        first = _pointer(context, builder, indexes, arguments[1:3], _INT32)
        pairs = ir.VectorType(pair_type, width)(ir.Undefined)
        for lane in range(width):
            neighbours = _load_at_index(builder, origin, first, lane, pair_type)
            pairs = builder.insert_element(pairs, neighbours, _INT32(lane))
        interleaved = builder.bitcast(pairs, ir.VectorType(_FLOAT, 2 * width))
        low, high = (
            _shuffle(builder, interleaved, interleaved, range(parity, 2 * width, 2))
            for parity in (0, 1)
        )
        rise = builder.fmul(arguments[3], builder.fsub(high, low), flags=["contract"])
        return builder.fadd(low, rise, flags=["contract"])

    signature = fractions(table, indexes, types.intp, fractions)
    return (signature, generate) if _is_contiguous_float32(table) else None


@intrinsic
def lookup_four(_: Any, table: Any, offset: Any, indexes: Any, start: Any) -> Any:
    """Return four vectors of 8 lanes: the taps of a four-point interpolation.

    Lane n of vector k is `table[offset + indexes[start + n] + k]`.
    """
    result = types.UniTuple(_VectorType(8), 4)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin = _pointer(context, builder, table, arguments[:2], _FLOAT)
        first = _pointer(context, builder, indexes, arguments[2:], _INT32)
        runs = [
            _load_at_index(builder, origin, first, n, ir.VectorType(_FLOAT, 4)) for n in range(8)
        ]
        rows = [_shuffle(builder, runs[n], runs[n + 4], range(8)) for n in range(4)]
        # Transpose within each half of the vectors, where shuffles are quick.
        for _ in range(2):
            rows = [
                _shuffle(
                    builder, rows[n], rows[n + 2], (half + k for k in (0, 8, 1, 9, 4, 12, 5, 13))
                )
                for n in range(2)
                for half in (0, 2)
            ]
        return context.make_tuple(builder, result, rows)

    signature = result(table, types.intp, indexes, types.intp)
    return (signature, generate) if _is_contiguous_float32(table) else None


def constructors(width: int) -> tuple[Any, Any, Any]:
    """Return `load`, `splat` and `lane_indexes` for vectors of `width` lanes.

    The other functions of this module take the width from their arguments.
    """
    vector_type = _VectorType(width)

    @intrinsic
    def load(_: Any, array: Any, start: Any) -> Any:
        """Return the vector at the index `start` of a contiguous float32 array."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, array, arguments, vector_type.llvm_type)
            return builder.load(pointer, align=4)

        return (vector_type(array, types.intp), generate) if _is_contiguous_float32(array) else None

    @intrinsic
    def splat(_: Any, value: Any) -> Any:
        """Return a vector with a scalar in every lane."""
        return vector_type(value), lambda *call: _broadcast(*call)[0]

    @intrinsic
    def lane_indexes(_: Any) -> Any:
        """Return the vector 0, 1, 2 and so on."""
        return vector_type(), lambda *call: vector_type.llvm_type(
            [float(lane) for lane in range(width)]
        )

    return load, splat, lane_indexes


load, splat, lane_indexes = constructors(WIDTH)
