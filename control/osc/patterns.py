"""OSC's address patterns: ?, *, [a-z], [!a-z], {this,that} and OSC 1.1's //.

A segment is the text between two slashes. Matching tracks the set of positions that the pattern can
have reached, because a regular expression could backtrack for an exponential time.
"""

import re
from collections.abc import Iterable

from ...base.errors import VaparError

MAX_LENGTH = 256
_SPECIAL = re.compile(r"[?*\[\]{}]|//")
_TOKEN = re.compile(r"\*+|\[[^\]]*\]|\{[^}]*\}|[^\[\]{}]", re.DOTALL)


def is_pattern(address: str) -> bool:
    """Return whether an address has any of the special characters of a pattern."""
    return _SPECIAL.search(address) is not None


def select(pattern: str, addresses: Iterable[str]) -> list[str]:
    """Return the addresses that match a pattern. Raise VaparError if the pattern is malformed.

    Only // matches across a slash: it stands for any number of segments.
    """
    if len(pattern) > MAX_LENGTH:
        raise VaparError(f"a pattern can have {MAX_LENGTH} characters; shorten it")
    segments = [_tokenize(segment) for segment in pattern.split("/")]
    cache: dict[tuple[int, str], bool] = {}

    def segment_matches(depth: int, name: str) -> bool:
        """Return whether the pattern's segment at this depth matches a name, with a cache."""
        if (depth, name) not in cache:
            cache[depth, name] = _tokens_match(segments[depth], name)
        return cache[depth, name]

    def address_matches(names: list[str]) -> bool:
        """Return whether the pattern matches an address that has these segments."""
        positions = {0}
        for depth, segment in enumerate(segments):
            if not segment and 0 < depth < len(segments) - 1:
                positions = set(range(min(positions), len(names)))
            else:
                positions = {
                    index + 1
                    for index in positions
                    if index < len(names) and segment_matches(depth, names[index])
                }
            if not positions:
                return False
        return len(names) in positions

    has_double_slash = "//" in pattern
    return [
        address
        for address in addresses
        if (has_double_slash or address.count("/") + 1 == len(segments))
        and address_matches(address.split("/"))
    ]


def _tokenize(segment: str) -> list[str]:
    """Split a pattern's segment into runs of *, [sets], {alternatives} and single characters."""
    tokens = _TOKEN.findall(segment)
    if "".join(tokens) != segment:
        raise VaparError("its brackets or braces do not pair up")
    return tokens


def _tokens_match(tokens: list[str], name: str) -> bool:
    """Return whether the tokens of a pattern's segment match the whole of a name."""
    positions = {0}
    for token in tokens:
        if token[0] == "*":
            positions = set(range(min(positions), len(name) + 1))
        elif token[0] == "{":
            words = token[1:-1].split(",")
            positions = {
                index + len(word)
                for index in positions
                for word in words
                if name.startswith(word, index)
            }
        else:
            positions = {
                index + 1
                for index in positions
                if index < len(name) and _character_matches(token, name[index])
            }
        if not positions:
            return False
    return len(name) in positions


def _character_matches(token: str, character: str) -> bool:
    """Return whether a character matches a literal, a ? or a [set]."""
    if token[0] != "[":
        return token in ("?", character)
    negated = token[1] == "!"
    ranges = re.findall(r"(?s)(.)(?:-(.))?", token[1 + negated : -1])
    is_listed = any(min(a, b or a) <= character <= max(a, b or a) for a, b in ranges)
    return is_listed != negated
