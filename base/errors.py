"""The exception and the warning that Vapar shows to users."""

import difflib
from collections.abc import Iterable


class VaparError(Exception):
    """An error that the user can fix. Its message is one line, with the cause and a remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(line.strip() for line in message.splitlines()))


class VaparWarning(UserWarning):
    """A problem that the user should know about, but that does not stop the work."""


def unknown_name_error(kind: str, name: object, known: Iterable[str], remedy: str) -> VaparError:
    """Return the error for an unknown name, which suggests the closest known name if any is close.

    `kind` says what was being named, such as "parameter". `remedy` ends the message.
    """
    by_lowercase = {candidate.lower(): candidate for candidate in known}
    given = str(name)[:200]
    nearest = difflib.get_close_matches(given.lower(), by_lowercase, n=1, cutoff=0.5)
    hint = f" did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""
    return VaparError(f"unknown {kind} {given!r};{hint} {remedy}")
