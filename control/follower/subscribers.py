"""Sending the tracker's readings to those who asked for them."""

import threading
from collections.abc import Callable
from typing import Any

from ...models.tracking.intake import HOP_S
from ...models.tracking.tracker import hertz
from .. import osc_packets
from .follower import Follower

ADDRESS = "/singer"
MOST = 16
_BACKLOG = 25  # readings; after a stall, older ones are of no use to a performer


class Subscribers:
    """Its thread starts with the first of them."""

    def __init__(self, follower: Follower, send: Callable[[bytes, Any], None]) -> None:
        self.follower, self._send = follower, send
        self._receivers: tuple[Any, ...] = ()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="subscribers", daemon=True)

    def add(self, receiver: Any) -> None:
        """UDP does not say who has gone, so past the limit the oldest gives way."""
        self._receivers = (*(r for r in self._receivers if r != receiver), receiver)[-MOST:]
        if self._thread.ident is None:
            self._thread.start()

    def remove(self, receiver: Any) -> None:
        self._receivers = tuple(r for r in self._receivers if r != receiver)

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()

    def _run(self) -> None:
        sent = self.follower.count
        while not self._closing.wait(HOP_S / 2):
            end = self.follower.count
            readings = self.follower.rows(max(sent, end - _BACKLOG), end)["sung"]
            sent = end
            for hz, reading in zip(hertz(readings["pitch"]), readings, strict=True):
                rest = reading["confidence"], reading["level_db"], reading["brightness"]
                packet = osc_packets.write(ADDRESS, float(hz), *map(float, rest))
                for receiver in self._receivers:
                    self._send(packet, receiver)
