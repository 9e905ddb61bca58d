"""How long a search may take."""

from ...base.errors import VaparError

DEFAULT_S, MAX_S = 20.0, 3_600.0


def clamp(seconds: object = DEFAULT_S) -> float:
    if not isinstance(seconds, int | float) or seconds != seconds:
        raise VaparError("the seconds to search must be a number")
    return min(max(float(seconds), 0.0), MAX_S)
