"""Threads that outlive a fault of ours, since a performance must."""

import collections
import threading
import time
from collections.abc import Callable

notices: collections.deque[str] = collections.deque(maxlen=32)  # for the performer, from any thread
_REST_S, _TELL_EVERY_S = 0.1, 10.0


def restarting_thread(name: str, loop: Callable[[], None]) -> threading.Thread:
    """Not yet started. `loop` is called again whenever it raises."""

    def run() -> None:
        told_s = -_TELL_EVERY_S
        while True:
            try:
                return loop()
            except Exception as error:
                if time.monotonic() - told_s > _TELL_EVERY_S:
                    told_s = time.monotonic()
                    notices.append(f"The {name} thread failed and starts again: {error!r:.200}")
                time.sleep(_REST_S)

    return threading.Thread(target=run, name=name, daemon=True)
