"""The default and the limit of the time that a search for a patch may take."""

from ...base.errors import VaparError

DEFAULT_S, MAX_S = 20.0, 3_600.0


def clamp(seconds: object = DEFAULT_S) -> float:
    """Return a search time within 0 and MAX_S. Raise VaparError for NaN or any other non-number."""
    if not isinstance(seconds, int | float) or seconds != seconds:
        raise VaparError("the seconds to search must be a number")
    return min(max(float(seconds), 0.0), MAX_S)
