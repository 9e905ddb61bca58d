"""OSC's address patterns: ?, *, [a-z], [!a-z], {this,that} and OSC 1.1's //.

Matching tracks the set of places that a pattern can have reached in a name. A regular expression
could backtrack for ever.
"""

import re
from collections.abc import Iterable

from ...base.errors import VaparError

LONGEST = 256
_SPECIAL = re.compile(r"[?*\[\]{}]|//")
_PIECE = re.compile(r"\*+|\[[^\]]*\]|\{[^}]*\}|[^\[\]{}]", re.DOTALL)


def is_pattern(address: str) -> bool:
    return _SPECIAL.search(address) is not None


def select(pattern: str, addresses: Iterable[str]) -> list[str]:
    """Those that match. Only // crosses a slash: it stands for any number of steps."""
    if len(pattern) > LONGEST:
        raise VaparError(f"a pattern can have {LONGEST} characters; shorten it")
    steps = [_pieces(step) for step in pattern.split("/")]
    known: dict[tuple[int, str], bool] = {}

    def matches(depth: int, name: str) -> bool:
        if (depth, name) not in known:
            known[depth, name] = _matches(steps[depth], name)
        return known[depth, name]

    def fits(names: list[str]) -> bool:
        places = {0}
        for depth, step in enumerate(steps):
            if not step and 0 < depth < len(steps) - 1:
                places = set(range(min(places), len(names)))
            else:
                places = {at + 1 for at in places if at < len(names) and matches(depth, names[at])}
            if not places:
                return False
        return len(names) in places

    crosses = "//" in pattern
    return [
        address
        for address in addresses
        if (crosses or address.count("/") + 1 == len(steps)) and fits(address.split("/"))
    ]


def _pieces(step: str) -> list[str]:
    pieces = _PIECE.findall(step)
    if "".join(pieces) != step:
        raise VaparError("its brackets or braces do not pair up")
    return pieces


def _matches(pieces: list[str], name: str) -> bool:
    places = {0}
    for piece in pieces:
        if piece[0] == "*":
            places = set(range(min(places), len(name) + 1))
        elif piece[0] == "{":
            words = piece[1:-1].split(",")
            places = {
                at + len(word) for at in places for word in words if name.startswith(word, at)
            }
        else:
            places = {at + 1 for at in places if at < len(name) and _admits(piece, name[at])}
        if not places:
            return False
    return len(name) in places


def _admits(piece: str, character: str) -> bool:
    if piece[0] != "[":
        return piece in ("?", character)
    negated = piece[1] == "!"
    spans = re.findall(r"(?s)(.)(?:-(.))?", piece[1 + negated : -1])
    return any(min(a, b or a) <= character <= max(a, b or a) for a, b in spans) != negated
