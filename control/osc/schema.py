"""The types in which `addresses.py` declares an OSC address and its arguments."""

import enum
import functools
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...base.errors import VaparError
from ...engine import Engine
from .request import Handler

UNLIMITED = sys.maxsize  # a count of arguments that only the packet's size limits


class Scope(enum.Enum):
    """What an address acts on.

    Patterns and OSCQuery list an address under `/part/<n>` unless its scope is ENGINE.
    """

    PART = "part"  # the part that the prefix names, or part 1
    ENGINE = "engine"
    PART_OR_ALL = "part or all"  # the part that the prefix names, or every part


class UnderLoad(enum.Enum):
    """What the backlog may do to a message in a flood. What ends a note is never dropped."""

    QUEUE = enum.auto()  # Keep the message until the backlog is full.
    MERGE = enum.auto()  # Let a newer message to the same address replace the message.
    MERGE_BY_NOTE = enum.auto()  # Merge only if the first argument, a note id, is equal too.


class NoteRole(enum.Enum):
    """How an address starts or ends notes.

    The role tells which messages must never be lost (`note_endings.py`), and what to release when
    a WebSocket client vanishes (`web/held_notes.py`).
    """

    NOTE_ON = enum.auto()  # takes a pitch, a velocity and an optional id; velocity 0 ends the note
    NOTE_OFF = enum.auto()  # takes a pitch and an optional id
    PEDAL = enum.auto()  # takes a position, and is lifted below 0.5
    PANIC = enum.auto()  # ends notes whatever its arguments are
    MIDI = enum.auto()  # takes a MIDI message, which may be any of the above


class Ordering(enum.Enum):
    """How a message is ordered with the file tasks that earlier messages started."""

    IN_ORDER = enum.auto()  # Wait for a load in the same scope, and make later messages wait too.
    AFTER_LOADS = enum.auto()  # Wait for a load in the same scope, but delay no other message.
    AFTER_ALL_FILES = enum.auto()  # Wait for every file task, but delay no other message.


@dataclass(frozen=True)
class Argument:
    """One argument of an address, or a run of arguments of one kind.

    The type and the range are what OSCQuery advertises. The engine accepts any numeric type, and
    clamps values itself.
    """

    name: str  # a noun phrase for error messages and the docs, such as "a pitch"
    type_tag: str  # "f", "i" or "s"
    minimum: float | None = None
    maximum: float | None = None
    unit: str = ""  # spelled as in the parameter table
    choices: tuple[str, ...] = ()
    must_be_string: bool = False
    advertises_clipping: bool = False  # whether OSCQuery gives a CLIPMODE
    min_count: int = 1
    max_count: int = 1
    advertised_count: int = 1  # how often the tag appears in OSCQuery's TYPE, which has one length


def string(name: str) -> Argument:
    """Return an argument that is refused unless it is a string."""
    return Argument(name, "s", must_be_string=True)


def optional(argument: Argument, advertised: bool = False) -> Argument:
    """Return the argument as one that may be left out. OSCQuery shows it only if `advertised`."""
    article, _, noun = argument.name.partition(" ")
    name = f"an optional {noun}" if article in ("a", "an") else f"optional {argument.name}"
    return replace(argument, name=name, min_count=0, advertised_count=int(advertised))


def repeated(argument: Argument, max_count: int, advertised_count: int) -> Argument:
    """Return the argument as a run of up to `max_count` values."""
    return replace(argument, max_count=max_count, advertised_count=advertised_count)


@dataclass(frozen=True)
class Address:
    """All that the server, OSCQuery and the docs know about one OSC address."""

    path: str  # without a `/part/<n>` prefix
    handler: Handler
    # An address that declares no arguments ignores any that arrive, since buttons send a value.
    args: tuple[Argument, ...] = ()
    help: str = ""  # plain text, for OSCQuery and the docs
    details: str = ""  # Markdown that follows the help in the docs
    custom_usage: str = ""  # replaces `usage` where a list of the arguments' names would mislead
    scope: Scope = Scope.PART
    # Whether the core can schedule the effect at a timetag. If not, the message waits in Python.
    timed: bool = True
    writes_file: bool = False  # No pattern reaches an address that writes a file.
    query: Handler | None = None  # answers a message with no arguments, in place of the handler
    # Returns the present value for OSCQuery, given a part's index. Any thread may call it.
    read_value: Callable[[Engine, int], list[Any]] | None = None
    under_load: UnderLoad = UnderLoad.QUEUE
    note_role: NoteRole | None = None
    ordering: Ordering = Ordering.IN_ORDER

    @property
    def usage(self) -> str:
        """The arguments in words, such as "a pitch and an optional note id"."""
        if self.custom_usage or not self.args:
            return self.custom_usage or "none"
        *first, last = (argument.name for argument in self.args)
        conjunction = ", then " if self.args[-1].max_count > 1 else " and "
        listed = ", ".join(first) + conjunction + last if first else last
        return f"{listed}, or nothing to ask" if self.query else listed

    def check_arguments(self, values: Sequence[object]) -> None:
        """Raise VaparError for a wrong number of values, or for one that should be a string."""
        if not self.args:
            return
        if len(values) not in self._allowed_counts:
            raise VaparError(f"it takes {self.usage}, but got {len(values)} argument(s)")
        for positions, name in self._string_positions:
            if not all(isinstance(value, str) for value in values[positions]):
                raise VaparError(f"it takes {name} as a string")

    @functools.cached_property
    def _allowed_counts(self) -> range:
        """The numbers of values that a message may carry."""
        fewest = sum(argument.min_count for argument in self.args)
        return range(fewest, sum(argument.max_count for argument in self.args) + 1)

    @functools.cached_property
    def _string_positions(self) -> list[tuple[slice, str]]:
        """The positions and the name of each argument that must be a string."""
        found, start = [], 0
        for argument in self.args:
            if argument.must_be_string:
                found.append((slice(start, start + argument.max_count), argument.name))
            start += argument.max_count
        return found
