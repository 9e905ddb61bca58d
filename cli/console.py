"""Messages on standard error, progress bars and signal handlers."""

import contextlib
import io
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import Progress

from ..control import subprocess_jobs

_LOG_INTERVAL_S = 0.5 if os.environ.get(subprocess_jobs.WATCHED_ENV_VAR) else 5.0


def notify(text: str) -> None:
    """Print a line on standard error. A closed terminal raises no error, so playing goes on."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 note" or "7 notes", for a message."""
    return f"{count} {noun}" + "s" * (count != 1)


def escape_unencodable_output() -> None:
    """Make standard output escape the characters that it cannot encode, instead of raising.

    Windows gives a redirected output a legacy code page, which many file names do not fit.
    """
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Within the block, print each distinct warning once, as one plain line."""
    shown: set[str] = set()

    def show(message: object, *_: object) -> None:
        """Print a warning's text, unless the same text has been printed before."""
        if str(message) not in shown:
            shown.add(str(message))
            notify(str(message))

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module="vapar")
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextlib.contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the progress towards `total` by an amount.

    A terminal shows a bar. Any other output gets a line with the percentage from time to time.
    """
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total or None)
        last_logged_s = time.monotonic()

        def advance(amount: float) -> None:
            """Add `amount` to the progress, and log it if a line is due."""
            nonlocal last_logged_s
            bar.advance(task, amount)
            if not console.is_terminal and time.monotonic() - last_logged_s > _LOG_INTERVAL_S:
                last_logged_s = time.monotonic()
                notify(f"{label}: {bar.tasks[0].percentage:.0f}%")

        yield advance


@contextlib.contextmanager
def on_signals(handler: Callable[..., Any]) -> Iterator[None]:
    """Within the block, call `handler` on Ctrl-C, on a request to terminate and on a hang-up.

    Only the main thread may set signal handlers, so on any other thread this does nothing.
    """
    signal_numbers = [signal.SIGINT, signal.SIGTERM]
    # Under `nohup` the hang-up is ignored, and must stay so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal_numbers.append(signal.SIGHUP)
    if sys.platform == "win32":
        signal_numbers.append(signal.SIGBREAK)
    if threading.current_thread() is not threading.main_thread():
        signal_numbers = []
    previous_handlers = {number: signal.signal(number, handler) for number in signal_numbers}
    try:
        yield
    finally:
        for number, previous in previous_handlers.items():
            signal.signal(number, previous)


class _CompileAnnouncer(event.Listener):
    """A numba listener that explains the wait when compiling first starts."""

    announced = False

    def on_start(self, _: Any) -> None:
        """Print the explanation, the first time only."""
        if not self.announced:
            self.announced = True
            notify("Compiling for this processor. The first time only, it takes about a minute.")

    def on_end(self, _: Any) -> None:
        """Do nothing. numba requires a listener to have this method."""
        pass


def announcing_compiles() -> contextlib.AbstractContextManager[Any]:
    """Return a context within which the first compile is announced on standard error."""
    return event.install_listener("numba:compile", _CompileAnnouncer())
