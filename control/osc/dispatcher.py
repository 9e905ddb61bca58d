"""Acting on messages, each at its time and in its turn. All on the server's one thread."""

import functools
import heapq
import itertools
import time
from collections.abc import Callable

from ...base.errors import VaparError
from ...engine.engine import commands_of
from ...engine.wall_clock import WallClock
from . import addresses
from .backlog import Backlog, Entry, ends_notes
from .error_replies import Complaints
from .file_tasks import EVERY_PART, Errand, Errands
from .handlers import notes, session
from .request import Call, Result, Session, Slow

FURTHEST_AHEAD_S = 60.0
FURTHEST_ENDING_S = 600.0
MOST_TIMERS = 1_024
_TURN, _LONGEST_TURN = 64, 1_024  # messages. A packet's act together, unless it has very many
_NAP_S, _BUSY_NAP_S = 0.1, 0.01


class Dispatcher:
    def __init__(self, session: Session, complaints: Complaints, wake: Callable[[], None]) -> None:
        self.backlog, self.errands = Backlog(), Errands(wake)
        self._session, self._complaints = session, complaints
        self._link, self._clock = commands_of(session.context.engine), WallClock()
        self._timers: list[tuple[float, int, Entry]] = []
        self._order = itertools.count()
        self._syncs: list[Entry] = []

    def turn(self) -> float:
        """Do a little, and tell how long there is nothing more to do."""
        link, entries = self._link, self.backlog.entries
        if link.is_backlogged:
            return 0.001
        with link.batch():
            if self.errands:
                self._finish_errands()
            due = []
            while self._timers and self._timers[0][0] <= time.time():
                due.append(heapq.heappop(self._timers)[2])
            self.backlog.put_back(due)
            for count in range(1, _LONGEST_TURN + 1):
                if not entries:
                    break
                self._attempt(entry := self.backlog.take(), self._dispatch)
                if count >= _TURN and entry.last:
                    break
        nap_s = 0.0 if entries else _BUSY_NAP_S if self.errands else _NAP_S
        return min(nap_s, max(self._timers[0][0] - time.time(), 0)) if self._timers else nap_s

    def _finish_errands(self) -> None:
        done, held = self.errands.collect()
        for errand in done:
            self._attempt(errand.entry, functools.partial(self._finish, errand))
        if not self.errands:
            held, self._syncs = [*self._syncs, *held], []
        self.backlog.put_back(held)

    def _finish(self, errand: Errand, entry: Entry) -> Result:
        self._aim(entry)
        return errand.future.result()()

    def _aim(self, entry: Entry) -> None:
        time_s = entry.message.time_s
        self._link.time_s = (
            None if time_s is None or entry.is_due else self._clock.to_monotonic(time_s)
        )

    def _attempt(self, entry: Entry, act: Callable[[Entry], Result]) -> None:
        address = entry.message.address
        try:
            if isinstance(reply := act(entry), bytes):
                self._session.reply(reply, entry.peer)
        except VaparError as error:
            self._complaints.add(f"{address[:100]}: {error}", entry.peer)
        except Exception as error:  # a fault of ours must not leave notes with no way to end
            self._complaints.add(f"{address[:100]}: internal error: {error!r}", entry.peer)

    def _dispatch(self, entry: Entry) -> Result:
        message = entry.message
        # The search for a near name is slow, and nobody would read its result.
        if (
            self._complaints.count
            and self._complaints.is_muted
            and not addresses.is_known(message.address)
        ):
            raise VaparError("unknown address")
        if not (found := addresses.find(message.address)):
            self._spread(entry)
            return None
        method, part = found
        asks = not message.arguments and method.handler in addresses.QUESTIONS
        if message.time_s is not None and not entry.is_due and self._waits(entry, method, asks):
            return None
        parts = (
            1 << (part or 1)
            if method.of_part or (part and method.handler is notes.panic)
            else EVERY_PART
        )
        if self.errands and self._is_held(entry, method, parts):
            return None
        self._aim(entry)
        result = method.handler(
            Call(self._session, entry.peer, message.address, message.arguments, part)
        )
        if isinstance(result, Slow):
            self.errands.start(entry, result, parts)
            return None
        return result

    def _spread(self, entry: Entry) -> None:
        messages = (
            entry.message._replace(address=a) for a in addresses.selected_by(entry.message.address)
        )
        spread = [Entry(message, entry.peer, last=False) for message in messages]
        spread[-1].last = entry.last
        self.backlog.put_back(spread)

    def _waits(self, entry: Entry, method: addresses.Method, asks: bool) -> bool:
        """Whether it must wait here for its timetag."""
        assert entry.message.time_s is not None
        ahead_s = entry.message.time_s - time.time()
        if ahead_s > FURTHEST_AHEAD_S:
            warning = (
                f"its timetag is {ahead_s:.0f} s ahead, and the limit is {FURTHEST_AHEAD_S:.0f} s; "
                "check the sender's clock"
            )
            if not ends_notes(entry.message):
                raise VaparError(warning)
            if ahead_s > FURTHEST_ENDING_S:
                entry.is_due = True
                self._complaints.add(f"{entry.message.address[:100]}: {warning}", entry.peer)
        if ahead_s <= 0 or entry.is_due or (method.timed and not asks):
            return False
        if len(self._timers) >= MOST_TIMERS:
            raise VaparError(f"{MOST_TIMERS} such messages already wait for their time")
        entry.is_due = entry.last = True
        heapq.heappush(self._timers, (entry.message.time_s, next(self._order), entry))
        return True

    def _is_held(self, entry: Entry, method: addresses.Method, parts: int) -> bool:
        if method.handler is session.sync and not self.errands.blocked:
            self._syncs = [*self._syncs[-MOST_TIMERS:], entry]
            return True
        if not parts & self.errands.blocked:
            return False
        # One that ends notes acts now, and again in its turn, for a note that is held back too.
        self.errands.hold(entry, 0 if method.handler in (session.status, session.sync) else parts)
        return not ends_notes(entry.message)
