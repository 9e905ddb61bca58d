"""Sending parameter changes, meters and the singer's readings to those who asked."""

import threading
import time
from collections.abc import Callable, Iterator

from ...base.errors import VaparError
from ...engine.engine import commands_of, parts_of
from ...models.tracking.resampler import HOP_S
from ...models.tracking.tracker import pitches_to_hz
from ...patches.values import Value
from .. import restarting_thread
from ..context import ControlContext
from . import packets
from .network import Peer

CHANGES, METERS, SINGER = TOPICS = "changes", "meters", "singer"
MOST = 16  # to each topic
_EVERY_S = 1 / 30
_BACKLOG = 25  # of the singer's readings; after a stall, older ones are of no use to a performer


class Subscriptions:
    """Its thread starts with the first of them."""

    def __init__(self, stage: ControlContext, send: Callable[[bytes, Peer], None]) -> None:
        self._stage, self._send, self._parts = stage, send, parts_of(stage.engine)
        self._peers: dict[str, tuple[Peer, ...]] = dict.fromkeys(TOPICS, ())
        self._told: list[dict[str, Value]] = []
        self._changes = self._readings = 0
        self._closing = threading.Event()
        self._thread = restarting_thread.restarting_thread("subscriptions", self._run)

    def add(self, topic: str, peer: Peer) -> None:
        """UDP does not say who has gone, so past the limit the oldest gives way."""
        if topic == SINGER and not self._stage.follower:
            raise VaparError("nobody is being followed; start `vapar play` with --follow")
        if not self._peers[topic] and topic == CHANGES:
            self._told = self._addresses()
        if not self._peers[topic] and self._stage.follower and topic == SINGER:
            self._readings = self._stage.follower.row_count
        self.remove(topic, peer)
        self._peers[topic] = (*self._peers[topic], peer)[-MOST:]
        if self._thread.ident is None:
            self._thread.start()

    def remove(self, topic: str, peer: Peer) -> None:
        staying = (p for p in self._peers[topic] if not p.connection or p.connection.is_open)
        self._peers[topic] = tuple(other for other in staying if other != peer)

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()

    def _run(self) -> None:
        due_s = 0.0
        while not self._closing.wait(HOP_S / 2 if self._peers[SINGER] else _EVERY_S / 4):
            self._publish(SINGER, self._sung)
            if (now_s := time.monotonic()) >= due_s:
                due_s = max(due_s + _EVERY_S, now_s)
                self._publish(CHANGES, self._changed)
                self._publish(METERS, self._levels)

    def _publish(self, topic: str, make: Callable[[], Iterator[bytes]]) -> None:
        for packet in make() if self._peers[topic] else ():
            for peer in self._peers[topic]:
                self._send(packet, peer)

    def _addresses(self) -> list[dict[str, Value]]:
        return [
            {"patch": patch.name, **{f"param/{name}": value for name, value in values.items()}}
            for patch, values in self._parts.snapshot()
        ]

    def _changed(self) -> Iterator[bytes]:
        if self._changes != self._parts.changes:
            self._changes = self._parts.changes
            before, self._told = self._told, self._addresses()
            for number, (old, new) in enumerate(zip(before, self._told, strict=True), 1):
                for address, value in new.items() if old != new else ():
                    if old[address] != value:
                        yield packets.encode(f"/part/{number}/{address}", value)

    def _levels(self) -> Iterator[bytes]:
        levels = (
            level for channel in commands_of(self._stage.engine).meters() for level in channel
        )
        yield packets.encode("/meters", *levels)

    def _sung(self) -> Iterator[bytes]:
        follower = self._stage.follower
        assert follower
        first, self._readings = self._readings, follower.row_count
        readings = follower.history_rows(max(first, self._readings - _BACKLOG), self._readings)[
            "reading"
        ]
        for hz, reading in zip(pitches_to_hz(readings["pitch"]), readings, strict=True):
            rest = reading["confidence"], reading["level_db"], reading["brightness"]
            yield packets.encode("/singer", float(hz), *map(float, rest))
