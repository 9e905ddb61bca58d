"""What a handler gets, and what it can give back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ...base.errors import VaparError
from ...engine import Engine
from ...engine.engine import whole_number
from ...patches.parameters import PARTS
from ..context import ControlContext
from ..midi.receiver import MidiReceiver
from .network import Peer
from .subscriptions import Subscriptions


class Session(Protocol):
    """The server, as handlers see it."""

    context: ControlContext
    subscriptions: Subscriptions
    midi: MidiReceiver

    def counts(self) -> dict[str, int]: ...

    def redirect(self, peer: Peer, port: int) -> None: ...

    def reply(self, packet: bytes, peer: Peer) -> None: ...

    def recipient(self, peer: Peer) -> Peer: ...


@dataclass(slots=True)
class Call:
    session: Session
    peer: Peer
    address: str  # as it came, so that a reply can use it
    arguments: list[Any]
    named_part: int | None

    @property
    def context(self) -> ControlContext:
        return self.session.context

    @property
    def engine(self) -> Engine:
        return self.session.context.engine

    @property
    def part(self) -> int:
        return 1 if self.named_part is None else self.named_part

    @property
    def index(self) -> int:
        return whole_number(self.part, "the part", 1, PARTS) - 1

    def expect(self, fewest: int, most: int, form: str) -> list[Any]:
        if not fewest <= len(self.arguments) <= most:
            raise VaparError(f"it takes {form}, but got {len(self.arguments)} argument(s)")
        return self.arguments

    def names(self, fewest: int, most: int, form: str) -> list[str]:
        if not all(isinstance(name, str) for name in self.expect(fewest, most, form)):
            raise VaparError(f"it takes {form} as a string")
        return self.arguments

    def name(self, form: str) -> str:
        return self.names(1, 1, form)[0]


Finish = Callable[[], bytes | None]


class Slow(NamedTuple):
    """Work on files, for another thread. What it returns is then run in the message's place."""

    work: Callable[[], Finish]
    holds: bool = False  # whether later messages that it would change should wait for it
    lasts: bool = False  # so long that other work must not queue behind it


Result = bytes | Slow | None
