"""Holding Ctrl-C back while a C library is calling into Python."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Run the handlers of Ctrl-C and the other stop signals after the block, and not within it.

    Python runs a handler in whatever Python code comes next. If that is a callback from C, the
    handler's `KeyboardInterrupt` is discarded, and the library sees only a short read or write.
    Handlers run on the main thread alone, so on any other this does nothing.
    """
    received: list[int] = []
    try:
        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in _STOP_SIGNALS:
                    if callable(handler := signal.getsignal(number)):
                        stack.callback(signal.signal, number, handler)
                        signal.signal(number, lambda caught, _: received.append(caught))
            yield
    finally:
        for number in received:
            if callable(handler := signal.getsignal(number)):
                handler(number, None)
