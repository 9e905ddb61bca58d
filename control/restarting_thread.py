"""Threads that restart after an exception, so that a bug does not end a performance."""

import collections
import threading
import time
from collections.abc import Callable

# Any thread may append a message for the user here. The main thread prints them.
notices: collections.deque[str] = collections.deque(maxlen=32)
_RESTART_DELAY_S, _MIN_NOTICE_INTERVAL_S = 0.1, 10.0


def restarting_thread(name: str, loop: Callable[[], None]) -> threading.Thread:
    """Return a daemon thread, not yet started, that calls `loop` again whenever `loop` raises."""

    def run() -> None:
        """Call `loop` until it returns, and add its failures to `notices` at a limited rate."""
        last_notice_s = -_MIN_NOTICE_INTERVAL_S
        while True:
            try:
                return loop()
            except Exception as error:
                if time.monotonic() - last_notice_s > _MIN_NOTICE_INTERVAL_S:
                    last_notice_s = time.monotonic()
                    notices.append(f"The {name} thread failed and starts again: {error!r:.200}")
                time.sleep(_RESTART_DELAY_S)

    return threading.Thread(target=run, name=name, daemon=True)
