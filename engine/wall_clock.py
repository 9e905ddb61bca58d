"""Converting wall-clock time, which OSC timetags use, to the monotonic clock of the core."""

import time

# A larger change in the offset between the clocks means that the wall clock has been set.
# Before Python 3.13, the wall clock on Windows moves in steps of up to 16 ms.
_TOLERANCE_S = 1e-3 + time.get_clock_info("time").resolution


class WallClock:
    """Converts with a fixed offset, so equal times give equal results until the clock is set."""

    def __init__(self) -> None:
        self._offset_s = time.time() - time.perf_counter()

    def to_monotonic(self, time_s: float) -> float:
        """Convert a time on the clock of `time.time` to one on the clock of `time.perf_counter`."""
        before_s, wall_s, after_s = time.perf_counter(), time.time(), time.perf_counter()
        if not before_s - _TOLERANCE_S < wall_s - self._offset_s < after_s + _TOLERANCE_S:
            self._offset_s = wall_s - after_s
        return time_s - self._offset_s
