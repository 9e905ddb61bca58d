"""How long a search may take."""

from ..errors import VaparError

USUAL_S, LONGEST_S = 20.0, 3_600.0


def clamp(seconds: object = USUAL_S) -> float:
    if not isinstance(seconds, int | float) or seconds != seconds:
        raise VaparError("the seconds to search must be a number")
    return min(max(float(seconds), 0.0), LONGEST_S)
