"""The error for a user's mistake, and help with wording it."""

import difflib
from collections.abc import Iterable


class VaparError(Exception):
    """A mistake that the user can mend. The message is one line, with the cause and a remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(line.strip() for line in message.splitlines()))


class VaparWarning(UserWarning):
    """Something that the user should know, though the work goes on."""


def unknown_name_error(kind: str, name: object, known: Iterable[str], remedy: str) -> VaparError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    by_case = {candidate.lower(): candidate for candidate in known}
    asked = str(name)[:200]
    nearest = difflib.get_close_matches(asked.lower(), by_case, n=1, cutoff=0.5)
    hint = f" did you mean {by_case[nearest[0]]!r}?" if nearest else ""
    return VaparError(f"unknown {kind} {asked!r};{hint} {remedy}")
