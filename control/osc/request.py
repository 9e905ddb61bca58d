"""The request that a handler receives, and the results that it may return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ...engine import Engine
from ..context import ControlContext
from ..midi.receiver import MidiReceiver
from .network import Peer
from .subscriptions import Subscriptions


class Server(Protocol):
    """The members of `OscServer` that handlers and the dispatcher use."""

    context: ControlContext
    subscriptions: Subscriptions
    midi: MidiReceiver

    def counts(self) -> dict[str, int]:
        """Return the numbers of messages received, merged, dropped and with errors."""

    def set_reply_port(self, peer: Peer, port: int) -> None:
        """Send a peer's replies to this UDP port on its host or, with 0, to the peer again."""

    def reply_peer(self, peer: Peer) -> Peer:
        """Return the peer that receives a sender's replies."""

    def reply(self, packet: bytes, peer: Peer) -> None:
        """Send a reply to a sender, from any thread."""


@dataclass(slots=True)
class Request:
    """One message, as its handler sees it. Its arguments have passed `Address.check_arguments`."""

    server: Server
    peer: Peer
    path: str  # with any `/part/<n>` prefix, so that a reply can repeat it
    arguments: list[Any]
    named_part: int | None  # the part in that prefix, which is within range

    @property
    def context(self) -> ControlContext:
        """All that the handler can act on."""
        return self.server.context

    @property
    def engine(self) -> Engine:
        """The engine that the server controls."""
        return self.server.context.engine

    @property
    def part(self) -> int:
        """The part's number, from 1. A path with no prefix means part 1."""
        return 1 if self.named_part is None else self.named_part

    @property
    def part_index(self) -> int:
        """The part's index, from 0."""
        return self.part - 1


# The last step of deferred work. It runs on the server's thread, and returns any reply.
Completion = Callable[[], bytes | None]


class Deferred(NamedTuple):
    """Work on files, which a handler returns so that another thread does it."""

    work: Callable[[], Completion]  # The completion's commands act at the message's timetag.
    blocks_messages: bool = False  # whether later messages to the same parts wait for the work
    is_long_running: bool = False  # whether it is so slow that no other work may queue behind it


Result = bytes | Deferred | None  # Bytes are a reply to the sender.
Handler = Callable[[Request], Result]
