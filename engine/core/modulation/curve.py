"""A contour or a path, as the core reads it."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel, new_record, record_at
from ....patches.curves import MAX_VALUES, Curve


class Course(Record):
    values: Floats = array(np.float32, MAX_VALUES)
    points: int
    width: int
    seconds: float


course_at = record_at(Course)


def pack(course: Curve) -> Record:
    packed = new_record(Course)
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
