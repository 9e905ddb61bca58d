"""A pitch contour or a latent path, laid out for the core."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel, new_record, record_at
from ....patches.curves import MAX_VALUES, Curve


class PackedCurve(Record):
    """Points that are evenly spaced over `seconds`, each a row of `columns` values."""

    values: Floats = array(np.float32, MAX_VALUES)
    points: int
    columns: int
    seconds: float


curve_at = record_at(PackedCurve)


def pack(curve: Curve) -> PackedCurve:
    """Return a patch's curve as a new record."""
    packed = new_record(PackedCurve)
    packed.values[: curve.values.size] = curve.values.ravel()
    packed.points, packed.columns = curve.values.shape
    packed.seconds = curve.seconds
    return packed


@kernel
def read(curve: PackedCurve, time_s: float, column: int) -> float:
    """Return a column's value at a time. After its end a curve holds its last point. Any thread."""
    position = min(time_s / curve.seconds, 1.0) * (curve.points - 1)
    before = curve.values[int(position) * curve.columns + column]
    after = curve.values[min(int(position) + 1, curve.points - 1) * curve.columns + column]
    return before + (after - before) * (position % 1)
