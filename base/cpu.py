"""The number of CPU cores that this process may use."""

import os


def available_cores() -> int:
    """Return the number of cores in this process's affinity mask, or else in the machine."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(allowed) or os.cpu_count() or 1
