"""Work on files, done on other threads, and the messages that wait for it.

A patch's load holds back later messages to its part, so that `/patch/load` and then `/param/…`
act in that order. Other parts play on. No message is held for long, and note-offs act meanwhile.
"""

import collections
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ...base.errors import VaparError
from .backlog import Entry
from .request import Finish, Slow

MOST = 64
LONGEST_HOLD_S = 0.25
_MOST_HELD = 16_384
EVERY_PART = -1  # parts are bits of a mask


class Errand(NamedTuple):
    entry: Entry
    future: Future[Finish]
    parts: int  # that it holds back
    began_s: float


class Errands:
    def __init__(self, wake: Callable[[], None]) -> None:
        self.blocked = 0
        self._wake = wake
        self._held: list[Entry] = []
        # A long analysis must not hold up a patch, so each kind has a thread.
        self._threads = {holds: ThreadPoolExecutor(1, "osc files") for holds in (False, True)}
        self._lasting = ThreadPoolExecutor(2, "osc jobs")
        self._running: collections.deque[Errand] = collections.deque()

    def __bool__(self) -> bool:
        return bool(self._running)

    def start(self, entry: Entry, slow: Slow, parts: int) -> None:
        if len(self._running) >= MOST:
            raise VaparError(
                f"{MOST} files already wait to be read or written; send /sync, and wait"
            )
        future = (self._lasting if slow.lasts else self._threads[slow.holds]).submit(slow.work)
        future.add_done_callback(lambda _: self._wake())
        self._running.append(Errand(entry, future, parts if slow.holds else 0, time.monotonic()))
        self.blocked |= self._running[-1].parts

    def hold(self, entry: Entry, parts: int) -> None:
        """Later messages to these parts then wait too."""
        self._held.append(entry)
        self.blocked |= parts

    def collect(self) -> tuple[list[Errand], list[Entry]]:
        """The errands that are done, and the messages to try again."""
        done = [errand for errand in self._running if errand.future.done()]
        for errand in done:
            self._running.remove(errand)
        overdue = [
            place
            for place, errand in enumerate(self._running)
            if errand.parts
            and (time.monotonic() - errand.began_s > LONGEST_HOLD_S or len(self._held) > _MOST_HELD)
        ]
        for place in overdue:
            self._running[place] = self._running[place]._replace(parts=0)
        if not (done or overdue):
            return [], []
        held, self._held, self.blocked = self._held, [], 0
        for errand in self._running:
            self.blocked |= errand.parts
        return done, held

    def close(self) -> None:
        """What is being written is finished."""
        self._threads[True].shutdown(wait=True, cancel_futures=True)
        self._lasting.shutdown(wait=True, cancel_futures=True)
        self._threads[False].shutdown(wait=False)
