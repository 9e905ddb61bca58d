"""Compiling with numba: decorators, typed records, the kernel cache and the SIMD type. Internal."""

from .arrays import Floats, Ints, Real
from .decorators import (
    c_function,
    inlined,
    kernel,
    nogil_kernel,
    offline_kernel,
    python_or_kernel,
)
from .records import Record, Records, address_of, array, new_record, record_at, scalar
