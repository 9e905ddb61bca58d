"""Errors to senders and to the performer, at a rate that a flood cannot raise."""

import collections
import time
from collections.abc import Callable

from . import packets
from .network import Peer

BURST, A_SECOND = 100, 20
_LONGEST = 1_000


class Complaints:
    def __init__(self, reply: Callable[[bytes, Peer], None]) -> None:
        self.count = 0
        self.latest: collections.deque[str] = collections.deque(maxlen=3)
        self._reply, self._allowed, self._then_s = reply, float(BURST), time.monotonic()

    @property
    def is_muted(self) -> bool:
        now_s = time.monotonic()
        self._allowed = min(self._allowed + (now_s - self._then_s) * A_SECOND, BURST)
        self._then_s = now_s
        return self._allowed < 1

    def add(self, text: str, peer: Peer) -> None:
        self.count += 1
        if not self.is_muted:
            self._allowed -= 1
            self.latest.append("".join(c if c.isprintable() else " " for c in text[:_LONGEST]))
            self._reply(packets.encode("/error", text[:_LONGEST]), peer)
