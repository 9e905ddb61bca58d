"""A vector of float32 lanes for numba, with ordinary arithmetic.

The auto-vectoriser keeps a recurrence's state in memory. Held in these values it stays in
registers, and LLVM maps them onto whatever the processor has: AVX-512, AVX2, SSE or NEON.
The functions here can be called from compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, overload, register_model

# Two AVX-512 registers: enough independent work to hide a multiply-add's latency.
WIDTH = 32
# Whether the registers hold 16 of them. AVX2's hold 4, and NEON's too.
ROOMY = "+avx512f" in (config.CPU_FEATURES or codegen.get_host_cpu_features())
Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _as_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each scalar repeated in every lane."""
    index = ir.IntType(32)
    vectors = []
    for value, kind in zip(arguments, signature.args, strict=True):
        if kind != _LANES:
            scalar = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(ir.Undefined), scalar, index(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))
        vectors.append(value)
    return vectors


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *_as_vectors(context, builder, signature, arguments))

        return _LANES(left, right), generate

    return operation


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    operation = _binary(lambda ir, a, b: getattr(ir, instruction)(a, b, flags=["contract"]))

    @overload(function, jit_options={"_nrt": False})
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if _LANES in (left, right):
            return lambda left, right: operation(left, right)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

maximum = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered("<", a, b), a, b))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return _LANES(value), lambda *call: _as_vectors(*call)[0]


@intrinsic
def count_up(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _LANES(), lambda *call: _VECTOR([float(lane) for lane in range(WIDTH)])


def _unary(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, arguments)

    return intrinsic(lambda _, value: (_LANES(_LANES), generate))


nearest = _unary("rint")  # whole number
root = _unary("sqrt")


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """WIDTH values of a contiguous float32 array. Bounds are the caller's care."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_pointer(context, builder, *call), align=4)

    return (_LANES(array, types.intp), generate) if _holds_lanes(array) else None


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _holds_lanes(array) else None
