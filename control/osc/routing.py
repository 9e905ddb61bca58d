"""Finding the row of the address table, and the part, that a message's path names."""

import functools
import re
from typing import NamedTuple

from ...base.errors import VaparError, unknown_name_error
from ...patches import parameters
from ...patches.parameters import PARTS
from . import patterns
from .addresses import ADDRESSES, PARAMETER_PREFIX, SENT_ADDRESSES
from .schema import Address, Scope

_PART_PREFIX = re.compile(r"/part/([0-9]{1,9})(/.*)", re.DOTALL)
_IGNORED = Address("", lambda request: None)


class Target(NamedTuple):
    """An address, and the part that the path's prefix names."""

    address: Address
    part: int | None  # from 1, or None for a path with no prefix


# Every path that OSCQuery lists: each address bare, and then under each part that it can act on.
TARGETS = {path: Target(address, None) for path, address in ADDRESSES.items()} | {
    f"/part/{part}{path}": Target(address, part)
    for part in range(1, PARTS + 1)
    for path, address in ADDRESSES.items()
    if address.scope is not Scope.ENGINE
}
_PATTERN_PATHS = [path for path, target in TARGETS.items() if not target.address.writes_file]


def split_part(path: str) -> tuple[int | None, str]:
    """Return the unchecked number in a `/part/<n>` prefix, or None, and the rest of the path."""
    prefixed = _PART_PREFIX.fullmatch(path)
    return (int(prefixed[1]), prefixed[2]) if prefixed else (None, path)


@functools.lru_cache(4096)
def resolve(path: str) -> Target | None:
    """Return a path's target, or None for a pattern. Raise VaparError for an unknown path."""
    if patterns.is_pattern(path):
        return None
    part, bare_path = split_part(path)
    if bare_path in SENT_ADDRESSES:
        return Target(_IGNORED, None)
    if bare_path.startswith(PARAMETER_PREFIX):
        # For an unknown parameter, this raises an error that suggests the nearest parameter.
        parameters.find(bare_path.removeprefix(PARAMETER_PREFIX))
    if bare_path not in ADDRESSES:
        raise unknown_name_error("address", bare_path, ADDRESSES, "docs/osc.md lists them")
    if part is not None and not 1 <= part <= PARTS:
        raise VaparError(f"the part must be a whole number from 1 to {PARTS}, not {part}")
    return Target(ADDRESSES[bare_path], part)


def is_known(path: str) -> bool:
    """Return whether a path is a pattern or names an address, with no search for a near name."""
    _, bare_path = split_part(path)
    return bare_path in ADDRESSES or bare_path in SENT_ADDRESSES or patterns.is_pattern(path)


@functools.lru_cache(256)
def expand_pattern(pattern: str) -> list[str]:
    """Return the paths that a pattern matches. Raise VaparError if there is none."""
    if not (paths := patterns.select(pattern, _PATTERN_PATHS)):
        raise VaparError("the pattern matches no address; docs/osc.md lists them")
    return paths
