"""Work on files, which runs on other threads, and the messages that wait for it.

Loading a patch delays later messages to its part, so that `/patch/load` and then `/param/…` act in
that order. Other parts play on. No message is delayed for long, and note-offs act meanwhile.
"""

import collections
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ...base.errors import VaparError
from .backlog import PendingMessage
from .request import Completion, Deferred

MAX_TASKS = 64
MAX_BLOCKING_S = 0.25  # After this long, a task no longer delays messages.
_MAX_DELAYED_MESSAGES = 16_384
ALL_PARTS = -1  # A mask of parts has bit n set for part n.


class FileTask(NamedTuple):
    """A handler's deferred work, which is queued, running or done."""

    entry: PendingMessage  # the message that started the task
    future: Future[Completion]
    blocked_parts: int  # a mask of the parts whose messages wait for the task
    started_s: float  # on the clock of `time.monotonic`


class FileTasks:
    """The unfinished tasks, and the messages that they delay. It is true while it has a task.

    Only the server's thread uses it, until that thread has stopped.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        """`wake` is called, on any thread, whenever a task finishes."""
        self.blocked_parts = 0
        self._wake = wake
        self._delayed: list[PendingMessage] = []
        # A long analysis must not hold up a patch, so each kind of task has threads of its own.
        self._blocking_pool = ThreadPoolExecutor(1, "osc files")
        self._background_pool = ThreadPoolExecutor(1, "osc files")
        self._long_running_pool = ThreadPoolExecutor(2, "osc jobs")
        self._tasks: collections.deque[FileTask] = collections.deque()

    def __bool__(self) -> bool:
        return bool(self._tasks)

    def start(self, entry: PendingMessage, deferred: Deferred, part_mask: int) -> None:
        """Queue the work that a message to these parts has deferred."""
        if len(self._tasks) >= MAX_TASKS:
            raise VaparError(
                f"{MAX_TASKS} files already wait to be read or written; send /sync, and wait"
            )
        if deferred.is_long_running:
            pool = self._long_running_pool
        else:
            pool = self._blocking_pool if deferred.blocks_messages else self._background_pool
        future = pool.submit(deferred.work)
        future.add_done_callback(lambda _: self._wake())
        blocked_parts = part_mask if deferred.blocks_messages else 0
        self._tasks.append(FileTask(entry, future, blocked_parts, time.monotonic()))
        self.blocked_parts |= blocked_parts

    def delay(self, entry: PendingMessage, part_mask: int) -> None:
        """Keep a message until a task ends, and make later messages to these parts wait too."""
        self._delayed.append(entry)
        self.blocked_parts |= part_mask

    def collect(self) -> tuple[list[FileTask], list[PendingMessage]]:
        """Remove and return the tasks that are done, and the messages to dispatch again."""
        done = [task for task in self._tasks if task.future.done()]
        for task in done:
            self._tasks.remove(task)
        has_overflowed = len(self._delayed) > _MAX_DELAYED_MESSAGES
        overdue = [
            index
            for index, task in enumerate(self._tasks)
            if task.blocked_parts
            and (time.monotonic() - task.started_s > MAX_BLOCKING_S or has_overflowed)
        ]
        for index in overdue:
            self._tasks[index] = self._tasks[index]._replace(blocked_parts=0)
        if not (done or overdue):
            return [], []
        delayed, self._delayed, self.blocked_parts = self._delayed, [], 0
        for task in self._tasks:
            self.blocked_parts |= task.blocked_parts
        return done, delayed

    def close(self) -> None:
        """Stop the threads. Saves still finish, but loads that have not begun are cancelled."""
        self._blocking_pool.shutdown(wait=True, cancel_futures=True)
        self._long_running_pool.shutdown(wait=True, cancel_futures=True)
        self._background_pool.shutdown(wait=False)
