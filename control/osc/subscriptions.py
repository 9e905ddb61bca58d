"""Sending parameter changes, meters and the singer's readings to the peers that subscribed."""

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
MAX_SUBSCRIBERS = 16  # to each topic
_UPDATE_INTERVAL_S = 1 / 30  # for changes and meters
_MAX_LATE_READINGS = 25  # After a stall, older readings of the singer are of no use to a performer.


class Subscriptions:
    """The subscribers to each topic, and a thread that sends to them.

    That thread starts with the first subscription. The server's thread adds and removes peers.
    """

    def __init__(self, context: ControlContext, send: Callable[[bytes, Peer], None]) -> None:
        self._context, self._send, self._parts = context, send, parts_of(context.engine)
        # Each tuple is replaced whole, so the sending thread needs no lock.
        self._peers: dict[str, tuple[Peer, ...]] = dict.fromkeys(TOPICS, ())
        self._sent_values: list[dict[str, Value]] = []
        self._sent_change_count = self._sent_reading_count = 0
        self._closing = threading.Event()
        self._thread = restarting_thread.restarting_thread("subscriptions", self._run)

    def add(self, topic: str, peer: Peer) -> None:
        """Subscribe a peer. UDP does not say who has left, so past the limit the oldest goes."""
        if topic == SINGER and not self._context.follower:
            raise VaparError("nobody is being followed; start `vapar play` with --follow")
        if not self._peers[topic] and topic == CHANGES:
            self._sent_values = self._current_values()
        if not self._peers[topic] and self._context.follower and topic == SINGER:
            self._sent_reading_count = self._context.follower.row_count
        self.remove(topic, peer)
        self._peers[topic] = (*self._peers[topic], peer)[-MAX_SUBSCRIBERS:]
        if self._thread.ident is None:
            self._thread.start()

    def remove(self, topic: str, peer: Peer) -> None:
        """Unsubscribe a peer, and also any peer whose connection has closed."""
        reachable = (p for p in self._peers[topic] if not p.connection or p.connection.is_open)
        self._peers[topic] = tuple(other for other in reachable if other != peer)

    def close(self) -> None:
        """Stop the sending thread, and wait for it."""
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()

    def _run(self) -> None:
        """Publish each topic at its rate until `close` is called."""
        due_s = 0.0
        while not self._closing.wait(HOP_S / 2 if self._peers[SINGER] else _UPDATE_INTERVAL_S / 4):
            self._publish(SINGER, self._singer_packets)
            if (now_s := time.monotonic()) >= due_s:
                due_s = max(due_s + _UPDATE_INTERVAL_S, now_s)
                self._publish(CHANGES, self._change_packets)
                self._publish(METERS, self._meter_packets)

    def _publish(self, topic: str, make_packets: Callable[[], Iterator[bytes]]) -> None:
        """Send a topic's packets to its subscribers. With no subscriber, none is made."""
        for packet in make_packets() if self._peers[topic] else ():
            for peer in self._peers[topic]:
                self._send(packet, peer)

    def _current_values(self) -> list[dict[str, Value]]:
        """Return each part's patch name and parameter values, by their paths within the part."""
        return [
            {"patch": patch.name, **{f"param/{name}": value for name, value in values.items()}}
            for patch, values in self._parts.snapshot()
        ]

    def _change_packets(self) -> Iterator[bytes]:
        """Yield a packet for each value that has changed since the last call."""
        if self._sent_change_count != self._parts.changes:
            self._sent_change_count = self._parts.changes
            previous, self._sent_values = self._sent_values, self._current_values()
            for part, (old, new) in enumerate(zip(previous, self._sent_values, strict=True), 1):
                for path, value in new.items() if old != new else ():
                    if old[path] != value:
                        yield packets.encode(f"/part/{part}/{path}", value)

    def _meter_packets(self) -> Iterator[bytes]:
        """Yield one packet with each channel's peak and RMS level in dB."""
        channels = commands_of(self._context.engine).meters()
        yield packets.encode("/meters", *(level_db for levels in channels for level_db in levels))

    def _singer_packets(self) -> Iterator[bytes]:
        """Yield a packet for each reading of the singer since the last call."""
        follower = self._context.follower
        assert follower
        end = follower.row_count
        start = max(self._sent_reading_count, end - _MAX_LATE_READINGS)
        self._sent_reading_count = end
        readings = follower.history_rows(start, end)["reading"]
        for values in zip(
            pitches_to_hz(readings["pitch"]),
            readings["confidence"],
            readings["level_db"],
            readings["brightness"],
            strict=True,
        ):
            yield packets.encode("/singer", *map(float, values))
