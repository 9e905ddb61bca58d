"""Reporting errors to senders and to the console, at a rate that a flood cannot raise."""

import collections
import time
from collections.abc import Callable

from . import packets
from .network import Peer

BURST = 100  # errors that may be reported at once
RATE_HZ = 20  # errors that may be reported each second after a burst
_MAX_CHARACTERS = 1_000


class ErrorReplies:
    """Counts every error, and reports as many as a token bucket allows."""

    def __init__(self, reply: Callable[[bytes, Peer], None]) -> None:
        self.count = 0
        # `vapar play` pops these texts, on its own thread, and prints them.
        self.latest: collections.deque[str] = collections.deque(maxlen=3)
        self._reply, self._tokens, self._refilled_s = reply, float(BURST), time.monotonic()

    @property
    def is_muted(self) -> bool:
        """Whether an error would now only be counted. Reading this refills the bucket."""
        now_s = time.monotonic()
        self._tokens = min(self._tokens + (now_s - self._refilled_s) * RATE_HZ, BURST)
        self._refilled_s = now_s
        return self._tokens < 1

    def report(self, text: str, peer: Peer) -> None:
        """Count an error and, unless errors are muted, send `/error` to the peer."""
        self.count += 1
        if not self.is_muted:
            self._tokens -= 1
            text = text[:_MAX_CHARACTERS]
            self.latest.append("".join(c if c.isprintable() else " " for c in text))
            self._reply(packets.encode("/error", text), peer)
