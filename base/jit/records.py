"""Typed records: the C structs in which compiled code keeps its state.

A record is declared as a class, so that mypy checks every use of its fields:

    class Oscillator(Record):
        phase_turns: float                           # float64
        is_active: bool                              # int and bool are both stored as int64
        gain: float = scalar(np.float32)             # any other number type
        table: Floats = array(np.float32, 2, 256)
        random: Random                               # another record, in place
        filters: Records[Filter] = array(Filter, 2)

The class is never instantiated. Its `dtype` is the NumPy layout, and `new_record` returns a NumPy
record of that layout, whose fields are attributes both in Python and in a kernel. A subclass
appends fields to those of its base, so it can be passed wherever the base is expected.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar, cast, overload

import numpy as np
from numba import from_dtype, types
from numba.extending import intrinsic, lower_builtin, type_callable

CACHE_LINE_BYTES = 64
_STORAGE: dict[Any, Any] = {float: np.float64, int: np.int64, bool: np.int64}


class _Field(NamedTuple):
    """How one field is stored."""

    element: Any  # a NumPy number type, or a subclass of Record
    shape: tuple[int, ...] = ()


def scalar(element: Any) -> Any:
    """Declare a field that is stored as this NumPy number type."""
    return _Field(element)


def array(element: Any, *shape: int) -> Any:
    """Declare a field that is an array of a NumPy number type, or of records."""
    return _Field(element, shape)


class Record:
    """The base of all record declarations.

    With `cache_aligned=True` a record starts on a cache line and fills whole lines, and so does
    any record that contains it. That suits SIMD arrays, and data that another thread writes.
    With `dtype=...` the class takes that layout, and its annotations only inform mypy.
    """

    dtype: ClassVar[np.dtype[Any]]
    _fields: ClassVar[dict[str, _Field]] = {}
    _alignment: ClassVar[int] = 1

    def __init_subclass__(
        cls, cache_aligned: bool = False, dtype: np.dtype[Any] | None = None
    ) -> None:
        if dtype is not None:
            cls.dtype, cls._alignment = dtype, dtype.alignment
            return
        cls._fields = cls._fields | {
            name: vars(cls).get(name) or _Field(_STORAGE.get(annotation, annotation))
            for name, annotation in inspect.get_annotations(cls).items()
        }
        least_alignment = CACHE_LINE_BYTES if cache_aligned else cls._alignment
        cls.dtype, cls._alignment = _lay_out(cls._fields, least_alignment)


def _lay_out(fields: Mapping[str, _Field], alignment: int) -> tuple[np.dtype[Any], int]:
    """Return the dtype that holds the fields in order, and its alignment in bytes."""
    formats, offsets, end = [], [], 0
    for field in fields.values():
        if issubclass(field.element, Record):
            element, boundary = field.element.dtype, field.element._alignment
        else:
            element = np.dtype(field.element)
            boundary = element.alignment
        formats.append(np.dtype((element, field.shape)) if field.shape else element)
        offsets.append(end + -end % boundary)
        end = offsets[-1] + formats[-1].itemsize
        alignment = max(alignment, boundary)
    layout: Any = {"names": list(fields), "formats": formats, "offsets": offsets}
    return np.dtype(layout | {"itemsize": end + -end % alignment}, align=True), alignment


AnyRecord = TypeVar("AnyRecord", bound=Record)


class Records(Protocol[AnyRecord]):
    """An array of records. In Python, a field's name gives that field of every element."""

    @overload
    def __getitem__(self, index: int | np.integer[Any], /) -> AnyRecord: ...
    @overload
    def __getitem__(self, index: str | slice, /) -> Any: ...
    def __setitem__(self, index: int | np.integer[Any], value: AnyRecord, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[AnyRecord]: ...


def new_record(declaration: type[AnyRecord]) -> AnyRecord:
    """Allocate one zeroed record, at the start of a cache line. Never call it from a kernel."""
    size = declaration.dtype.itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE_BYTES
    return memory[start : start + size].view(declaration.dtype).view(np.recarray)[0]


def address_of(record: Record) -> int:
    """Return a record's address, which is valid for as long as the record is kept.

    A kernel may pass any record. Python may pass only one that `new_record` returned.
    """
    return int(cast(Any, record).base.ctypes.data)


@type_callable(address_of)
def _type_address_of(context: Any) -> Callable[[Any], Any]:
    """Tell numba that `address_of` returns an integer."""
    return lambda record: types.intp


@lower_builtin(address_of, types.Record)
def _compile_address_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Generate the code of `address_of`. numba passes a record as a pointer."""
    return builder.ptrtoint(arguments[0], context.get_value_type(types.intp))


def record_at(declaration: type[AnyRecord]) -> Callable[[int], AnyRecord]:
    """Return a function, for kernels only, from an address to the record that lies there."""
    record_type = from_dtype(declaration.dtype)

    @intrinsic
    def from_address(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(record_type))

        return record_type(types.intp), generate

    return from_address
