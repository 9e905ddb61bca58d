"""Calling each message's handler, at its time and in its order, on the server's thread."""

import functools
import heapq
import itertools
import time
from collections.abc import Callable

from ...base.errors import VaparError
from ...engine.engine import commands_of
from ...engine.wall_clock import WallClock
from . import routing
from .backlog import Backlog, PendingMessage
from .error_replies import ErrorReplies
from .file_tasks import ALL_PARTS, FileTask, FileTasks
from .note_endings import ends_notes
from .request import Deferred, Request, Result, Server
from .schema import Ordering, Scope

MAX_AHEAD_S = 60.0  # how far ahead a timetag may be
MAX_ENDING_AHEAD_S = 600.0  # the same for a message that ends notes, which then acts at once
MAX_TIMERS = 1_024
# A batch of messages reaches the core together. It ends with the packet that brings it to the
# usual size, so a packet is split only if it has very many messages.
_USUAL_BATCH, _MAX_BATCH = 64, 1_024
_IDLE_WAIT_S, _FILE_TASK_WAIT_S, _CORE_BUSY_WAIT_S = 0.1, 0.01, 0.001


class Dispatcher:
    """Takes messages from the backlog, and runs, schedules or delays each one."""

    def __init__(self, server: Server, errors: ErrorReplies, wake: Callable[[], None]) -> None:
        """`wake` ends the server's wait for packets, and is called when a file task finishes."""
        self.backlog, self.file_tasks = Backlog(), FileTasks(wake)
        self._server, self._errors = server, errors
        self._commands, self._clock = commands_of(server.context.engine), WallClock()
        # This heap holds the messages that wait in Python, by timetag and then by arrival.
        self._timers: list[tuple[float, int, PendingMessage]] = []
        self._serials = itertools.count()
        self._awaiting_all_files: list[PendingMessage] = []

    def run_batch(self) -> float:
        """Dispatch one batch of messages. Return the seconds that the server may then wait."""
        commands, entries = self._commands, self.backlog.entries
        if commands.is_backlogged:
            return _CORE_BUSY_WAIT_S
        with commands.batch():
            if self.file_tasks:
                self._collect_file_tasks()
            due = []
            while self._timers and self._timers[0][0] <= time.time():
                due.append(heapq.heappop(self._timers)[2])
            self.backlog.push_front(due)
            for count in range(1, _MAX_BATCH + 1):
                if not entries:
                    break
                self._run_and_reply(entry := self.backlog.pop(), self._dispatch)
                if count >= _USUAL_BATCH and entry.ends_packet:
                    break
        wait_s = 0.0 if entries else _FILE_TASK_WAIT_S if self.file_tasks else _IDLE_WAIT_S
        return min(wait_s, max(self._timers[0][0] - time.time(), 0)) if self._timers else wait_s

    def _collect_file_tasks(self) -> None:
        """Complete the file tasks that are done, and requeue the messages that waited for them."""
        done, delayed = self.file_tasks.collect()
        for task in done:
            self._run_and_reply(task.entry, functools.partial(self._complete, task))
        if not self.file_tasks:
            delayed, self._awaiting_all_files = [*self._awaiting_all_files, *delayed], []
        self.backlog.push_front(delayed)

    def _complete(self, task: FileTask, entry: PendingMessage) -> Result:
        """Run the completion that a task returned, or raise the task's error."""
        self._set_command_time(entry)
        return task.future.result()()

    def _set_command_time(self, entry: PendingMessage) -> None:
        """Have the engine's next commands act at the message's timetag, or else at once."""
        time_s = entry.message.time_s
        self._commands.time_s = (
            None if time_s is None or entry.is_due else self._clock.to_monotonic(time_s)
        )

    def _run_and_reply(
        self, entry: PendingMessage, action: Callable[[PendingMessage], Result]
    ) -> None:
        """Run an action on a message, and send its reply or its error to the sender."""
        path = entry.message.address
        try:
            if isinstance(reply := action(entry), bytes):
                self._server.reply(reply, entry.peer)
        except VaparError as error:
            self._errors.report(f"{path[:100]}: {error}", entry.peer)
        except Exception as error:  # A bug in a handler must not leave notes with no way to end.
            self._errors.report(f"{path[:100]}: internal error: {error!r}", entry.peer)

    def _dispatch(self, entry: PendingMessage) -> Result:
        """Call a message's handler, unless the message must wait. Return any reply."""
        message = entry.message
        # The search for a near name is slow, and while errors are muted nobody would read it.
        if self._errors.count and self._errors.is_muted and not routing.is_known(message.address):
            raise VaparError("unknown address")
        if not (target := routing.resolve(message.address)):
            self._expand_pattern(entry)
            return None
        address, part = target
        query = None if message.arguments else address.query
        if self._wait_for_timetag(entry, core_can_schedule=address.timed and not query):
            return None
        part_mask = _part_mask(address.scope, part)
        if self.file_tasks and self._wait_for_files(entry, address.ordering, part_mask):
            return None
        if not query:
            address.check_arguments(message.arguments)
        self._set_command_time(entry)
        request = Request(self._server, entry.peer, message.address, message.arguments, part)
        result = (query or address.handler)(request)
        if isinstance(result, Deferred):
            self.file_tasks.start(entry, result, part_mask)
            return None
        return result

    def _expand_pattern(self, entry: PendingMessage) -> None:
        """Put a copy of the message at the head of the backlog for each path that it matches."""
        copies = [
            PendingMessage(entry.message._replace(address=path), entry.peer, ends_packet=False)
            for path in routing.expand_pattern(entry.message.address)
        ]
        copies[-1].ends_packet = entry.ends_packet
        self.backlog.push_front(copies)

    def _wait_for_timetag(self, entry: PendingMessage, core_can_schedule: bool) -> bool:
        """Set a timer for a message that must wait here for its timetag, and then return True.

        Raise VaparError if the timetag is too far ahead, unless the message ends notes.
        """
        time_s = entry.message.time_s
        if time_s is None or entry.is_due:
            return False
        ahead_s = time_s - time.time()
        if ahead_s > MAX_AHEAD_S:
            warning = (
                f"its timetag is {ahead_s:.0f} s ahead, and the limit is {MAX_AHEAD_S:.0f} s; "
                "check the sender's clock"
            )
            if not ends_notes(entry.message):
                raise VaparError(warning)
            if ahead_s > MAX_ENDING_AHEAD_S:
                entry.is_due = True
                self._errors.report(f"{entry.message.address[:100]}: {warning}", entry.peer)
        if ahead_s <= 0 or entry.is_due or core_can_schedule:
            return False
        if len(self._timers) >= MAX_TIMERS:
            raise VaparError(f"{MAX_TIMERS} such messages already wait for their time")
        entry.is_due = entry.ends_packet = True
        heapq.heappush(self._timers, (time_s, next(self._serials), entry))
        return True

    def _wait_for_files(self, entry: PendingMessage, ordering: Ordering, part_mask: int) -> bool:
        """Delay a message that must follow a running file task. Return True if it may not act."""
        if ordering is Ordering.AFTER_ALL_FILES and not self.file_tasks.blocked_parts:
            self._awaiting_all_files = [*self._awaiting_all_files[-MAX_TIMERS:], entry]
            return True
        if not part_mask & self.file_tasks.blocked_parts:
            return False
        self.file_tasks.delay(entry, part_mask if ordering is Ordering.IN_ORDER else 0)
        # A message that ends notes acts now, and again later in case its note was delayed too.
        return not ends_notes(entry.message)


def _part_mask(scope: Scope, part: int | None) -> int:
    """Return the parts that a message acts on, as a mask with bit n for part n."""
    if scope is Scope.PART or (part and scope is Scope.PART_OR_ALL):
        return 1 << (part or 1)
    return ALL_PARTS
