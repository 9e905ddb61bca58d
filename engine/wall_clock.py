"""From the time of day, which timetags use and which can be set, to the core's steady clock."""

import time

# Before Python 3.13, the time of day on Windows moves in steps of up to 16 ms.
_MOVED_S = 1e-3 + time.get_clock_info("time").resolution


class WallClock:
    """Equal times of day get equal results, until the system's clock is set."""

    def __init__(self) -> None:
        self._lead_s = time.time() - time.perf_counter()

    def to_monotonic(self, time_s: float) -> float:
        """From the clock of `time.time` to that of `time.perf_counter`."""
        before_s, day_s, after_s = time.perf_counter(), time.time(), time.perf_counter()
        if not before_s - _MOVED_S < day_s - self._lead_s < after_s + _MOVED_S:
            self._lead_s = day_s - after_s
        return time_s - self._lead_s
