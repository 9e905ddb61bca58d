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


def _greater(builder: Any, first: Any, second: Any) -> Any:
    """Emit the greater of each two lanes, or that of `second` if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


maximum = _binary_function(_greater)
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


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Return an intrinsic that combines a vector's lanes, two at a time, into one float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (lanes,) = arguments
        while half := lanes.type.count // 2:
            halves = (_shuffle(builder, lanes, lanes, range(n, n + half)) for n in (0, half))
            lanes = combine(builder, *halves)
        return builder.extract_element(lanes, _INT32(0))

    return intrinsic(lambda _, value: (types.float32(value), generate))


sum_lanes = _reduction(lambda builder, a, b: builder.fadd(a, b))
max_lane = _reduction(_greater)


@intrinsic
def add_neighbours(_: Any, first: Any, second: Any) -> Any:
    """Return the sums of each two neighbouring lanes: those of `first`, then those of `second`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        even, odd = (range(parity, 2 * first.width, 2) for parity in (0, 1))
        left, right = arguments
        return builder.fadd(*(_shuffle(builder, left, right, lanes) for lanes in (even, odd)))

    return first(first, second), generate


def make_shuffle(order: Iterable[int]) -> Any:
    """Return an intrinsic that gives these lanes of a vector."""
    lanes = list(order)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], lanes)

    return intrinsic(lambda _, value: (_VectorType(len(lanes))(value), generate))


@intrinsic
def hash_lanes(_: Any, seed: Any) -> Any:
    """Return WIDTH numbers from 0 to 1, each a hash of the seed and of its lane.

    The hash is the 32-bit finaliser of MurmurHash3.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers, floats = ir.VectorType(_INT32, WIDTH), signature.return_type.llvm_type
        first = builder.insert_element(
            integers(None), builder.trunc(arguments[0], _INT32), _INT32(0)
        )
        offsets = integers([lane * 0x9E3779B9 & 0x7FFFFFFF for lane in range(WIDTH)])
        bits = builder.add(_shuffle(builder, first, first, [0] * WIDTH), offsets)
        for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
            bits = builder.xor(bits, builder.lshr(bits, integers([shift] * WIDTH)))
            bits = builder.mul(bits, integers([factor - 2**32] * WIDTH))
        high_bits = builder.sitofp(builder.lshr(bits, integers([8] * WIDTH)), floats)
        return builder.fmul(high_bits, floats([2.0**-24] * WIDTH))

    return _VectorType(WIDTH)(types.uint64), generate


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
def lookup_runs(_: Any, table: Any, offset: Any, indexes: Any, start: Any, like: Any) -> Any:
    """Return a vector as wide as `like`, of runs of four neighbours from a table.

    Run n begins at `table[offset + indexes[start + 4 * n]]`. Four such vectors, for four successive
    values of `start`, hold the taps of a four-point interpolation, which `transpose_runs` sorts.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin = _pointer(context, builder, table, arguments[:2], _FLOAT)
        first = _pointer(context, builder, indexes, arguments[2:4], _INT32)
        run_type = ir.VectorType(_FLOAT, 4)
        runs = [
            _load_at_index(builder, origin, first, n, run_type) for n in range(0, like.width, 4)
        ]
        while len(runs) > 1:
            lanes = range(2 * runs[0].type.count)
            runs = [_shuffle(builder, runs[n], runs[n + 1], lanes) for n in range(0, len(runs), 2)]
        return runs[0]

    signature = like(table, types.intp, indexes, types.intp, like)
    return (signature, generate) if _is_contiguous_float32(table) else None


@intrinsic
def transpose_runs(_: Any, rows: Any) -> Any:
    """Return four vectors, in which lane 4 * n + k of vector j is lane 4 * n + j of `rows[k]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors, width = cgutils.unpack_tuple(builder, arguments[0]), rows.dtype.width
        # Each shuffle stays within runs of four lanes, where every processor is quick.
        pairs = [run + k for run in range(0, width, 4) for k in (0, width, 1, width + 1)]
        for _ in range(2):
            vectors = [
                _shuffle(builder, vectors[n], vectors[n + 2], (half + lane for lane in pairs))
                for n in range(2)
                for half in (0, 2)
            ]
        return context.make_tuple(builder, rows, vectors)

    return rows(rows), generate


@intrinsic
def store_runs(_: Any, array: Any, start: Any, stride: Any, value: Any) -> Any:
    """Write a vector's runs of four lanes, the first at `start` and the rest `stride` apart."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, index, step, vector = arguments
        for lane in range(0, value.width, 4):
            run = _shuffle(builder, vector, vector, range(lane, lane + 4))
            builder.store(run, _pointer(context, builder, array, (data, index), run.type), align=4)
            index = builder.add(index, step)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, types.intp, value)
    return (signature, generate) if _is_contiguous_float32(array) else None


def integer_loader(width: int) -> Any:
    """Return a function like `load`, which reads `width` lanes from a contiguous int16 array."""
    vector_type, integers = _VectorType(width), ir.VectorType(ir.IntType(16), width)

    @intrinsic
    def load_integers(_: Any, array: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            loaded = builder.load(_pointer(context, builder, array, arguments, integers), align=2)
            return builder.sitofp(loaded, vector_type.llvm_type)

        return (vector_type(array, types.intp), generate) if array.dtype == types.int16 else None

    return load_integers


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
