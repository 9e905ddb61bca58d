"""Reading a signal between its samples."""

from ...base.jit import inlined


@inlined
def catmull_rom(a: float, b: float, c: float, d: float, x: float) -> float:
    """Return the Catmull-Rom spline through four samples, at the fraction `x` from `b` to `c`."""
    return b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
