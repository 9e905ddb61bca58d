"""A vector of float32 lanes for numba, with ordinary arithmetic.

The auto-vectoriser keeps a recurrence's state in memory. Held in these values it stays in
registers, and LLVM maps them onto whatever the processor has: AVX-512, AVX2, SSE or NEON.
The functions here can be called from compiled code only.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Two AVX-512 registers: enough independent work to hide a multiply-add's latency.
WIDTH = 32
# Whether the registers hold 16 of them. AVX2's hold 4, and NEON's too.
HAS_AVX512 = "+avx512f" in (config.CPU_FEATURES or codegen.get_host_cpu_features())
Vector: TypeAlias = Any

_FLOAT, _INT32 = ir.FloatType(), ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Vector{width}")
        self.width, self.vector = width, ir.VectorType(_FLOAT, width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _pick(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """Those of `second` are numbered after those of `first`."""
    numbers = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(numbers))(numbers))


def _as_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each scalar repeated in every lane."""
    lanes, vectors = signature.return_type, []
    for value, kind in zip(arguments, signature.args, strict=True):
        if kind != lanes:
            scalar = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(lanes.vector(ir.Undefined), scalar, _INT32(0))
            value = _pick(builder, first, first, [0] * lanes.width)
        vectors.append(value)
    return vectors


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *_as_vectors(context, builder, signature, arguments))

        return _lanes_among(left, right)(left, right), generate

    return operation


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        vectors = _as_vectors(context, builder, *call)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    type_callable(function)(lambda _: lambda left, right: _lanes_among(left, right))
    for other in (types.Number, types.Boolean):
        lower_builtin(function, _LanesType, other)(generate)
        lower_builtin(function, other, _LanesType)(generate)
    lower_builtin(function, _LanesType, _LanesType)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

maximum = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered("<", a, b), a, b))


def _unary(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type
        kind, full_name = ir.FunctionType(lanes.vector, [lanes.vector]), f"v{lanes.width}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{full_name}")
        return builder.call(function, arguments)

    return intrinsic(lambda _, value: (value(value), generate))


round_nearest = _unary("rint")  # whole number
root = _unary("sqrt")


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (sums,) = arguments
        while half := sums.type.count // 2:
            sides = (_pick(builder, sums, sums, range(n, n + half)) for n in (0, half))
            sums = builder.fadd(*sides)
        return builder.extract_element(sums, _INT32(0))

    return types.float32(value), generate


def shuffler(order: Iterable[int]) -> Any:
    """A function that takes lanes in this order."""
    lanes = list(order)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pick(builder, arguments[0], arguments[0], lanes)

    return intrinsic(lambda _, value: (value(value), generate))


def _pointer(context: Any, builder: Any, array: Any, place: Any, kind: Any) -> Any:
    value, start = place
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, array, arguments[:2], value.vector)
        builder.store(arguments[2], pointer, align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), generate) if _holds_lanes(array) else None


@intrinsic
def store_whole(_: Any, array: Any, start: Any, value: Any, mask: Any) -> Any:
    """Store these bits of the lanes' whole parts in an int32 array, and return the fractions."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = builder.fptosi(arguments[2], ir.VectorType(_INT32, value.width))
        masks = builder.insert_element(whole, arguments[3], _INT32(0))
        kept = builder.and_(whole, _pick(builder, masks, masks, [0] * value.width))
        builder.store(kept, _pointer(context, builder, array, arguments[:2], whole.type), align=4)
        return builder.fsub(arguments[2], builder.sitofp(whole, value.vector))

    signature = value(array, types.intp, value, types.int32)
    return (signature, generate) if array.dtype == types.int32 else None


def _look_up(builder: Any, table: Any, indexes: Any, lane: int, kind: Any) -> Any:
    index = builder.zext(builder.load(builder.gep(indexes, [_INT32(lane)])), ir.IntType(64))
    return builder.load(builder.bitcast(builder.gep(table, [index]), kind.as_pointer()), align=4)


@intrinsic
def between(_: Any, table: Any, indexes: Any, start: Any, fractions: Any) -> Any:
    """A table read by straight lines, at places from `store_whole` that are below its last."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Gather instructions are slow on many processors, so each pair of neighbours is one load.
        width, pair = fractions.width, ir.DoubleType()
        origin = _pointer(context, builder, table, (arguments[0], _INT32(0)), _FLOAT)
        first = _pointer(context, builder, indexes, arguments[1:3], _INT32)
        pairs = ir.VectorType(pair, width)(ir.Undefined)
        for lane in range(width):
            found = _look_up(builder, origin, first, lane, pair)
            pairs = builder.insert_element(pairs, found, _INT32(lane))
        both = builder.bitcast(pairs, ir.VectorType(_FLOAT, 2 * width))
        low, high = (_pick(builder, both, both, range(side, 2 * width, 2)) for side in (0, 1))
        rise = builder.fmul(arguments[3], builder.fsub(high, low), flags=["contract"])
        return builder.fadd(low, rise, flags=["contract"])

    signature = fractions(table, indexes, types.intp, fractions)
    return (signature, generate) if _holds_lanes(table) else None


@intrinsic
def four_from(_: Any, table: Any, offset: Any, indexes: Any, start: Any) -> Any:
    """For 8 indexes, moved by an offset: the table's values there, and at the next three."""
    result = types.UniTuple(_LanesType(8), 4)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        origin = _pointer(context, builder, table, arguments[:2], _FLOAT)
        first = _pointer(context, builder, indexes, arguments[2:], _INT32)
        runs = [_look_up(builder, origin, first, n, ir.VectorType(_FLOAT, 4)) for n in range(8)]
        rows = [_pick(builder, runs[n], runs[n + 4], range(8)) for n in range(4)]
        for _ in range(2):  # a transposition within each half, where shuffles are quick
            rows = [
                _pick(builder, rows[n], rows[n + 2], (half + k for k in (0, 8, 1, 9, 4, 12, 5, 13)))
                for n in range(2)
                for half in (0, 2)
            ]
        return context.make_tuple(builder, result, rows)

    signature = result(table, types.intp, indexes, types.intp)
    return (signature, generate) if _holds_lanes(table) else None


def constructors(width: int) -> tuple[Any, Any, Any]:
    """`load`, `splat` and `lane_indexes` for so many lanes. The rest works on any number."""
    lanes = _LanesType(width)

    @intrinsic
    def load(_: Any, array: Any, start: Any) -> Any:
        """From a contiguous float32 array. Bounds are the caller's care."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, array, arguments, lanes.vector)
            return builder.load(pointer, align=4)

        return (lanes(array, types.intp), generate) if _holds_lanes(array) else None

    @intrinsic
    def splat(_: Any, value: Any) -> Any:
        """A scalar in every lane."""
        return lanes(value), lambda *call: _as_vectors(*call)[0]

    @intrinsic
    def count_up(_: Any) -> Any:
        """0, 1, 2 and so on."""
        return lanes(), lambda *call: lanes.vector([float(lane) for lane in range(width)])

    return load, splat, count_up


load, splat, lane_indexes = constructors(WIDTH)
