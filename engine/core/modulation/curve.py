"""A contour or a path, as the core reads it."""

import numpy as np

from ....base.jit import Record, kernel, new_record, record_dtype
from ....patches.curves import MAX_VALUES, Curve
from ..threads.intrinsics import record_at

COURSE = record_dtype(
    ("values", np.float32, MAX_VALUES),
    ("points", np.int64),
    ("width", np.int64),
    ("seconds", np.float64),
)
course_at = record_at(COURSE)


def pack(course: Curve) -> Record:
    packed = new_record(COURSE)
    packed["values"][: course.values.size] = course.values.ravel()
    packed.points, packed.width = course.values.shape
    packed.seconds = course.seconds
    return packed


@kernel
def read(course: Record, time_s: float, column: int) -> float:
    """It stays at its last point once it is over."""
    place = min(time_s / course.seconds, 1.0) * (course.points - 1)
    before = course.values[int(place) * course.width + column]
    after = course.values[min(int(place) + 1, course.points - 1) * course.width + column]
    return before + (after - before) * (place % 1)
