"""Messages, progress bars and signals."""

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

_PLAIN_EVERY_S = 0.5 if os.environ.get(subprocess_jobs.WATCHED_ENV_VAR) else 5.0


def tell(text: str) -> None:
    """A remark, on standard error. A terminal that has gone must not stop the music."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def write_any_name() -> None:
    """Windows gives a redirected output a code page, which few names fit."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Each warning becomes one plain line, told once."""
    told: set[str] = set()

    def show(message: object, *_: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(str(message))

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module="vapar")
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextlib.contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances a bar or, in a log, prints a line now and then."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(what, total=total or None)
        told_s = time.monotonic()

        def advance(amount: float) -> None:
            nonlocal told_s
            bar.advance(task, amount)
            if not console.is_terminal and time.monotonic() - told_s > _PLAIN_EVERY_S:
                told_s = time.monotonic()
                tell(f"{what}: {bar.tasks[0].percentage:.0f}%")

        yield advance


@contextlib.contextmanager
def on_signals(handler: Callable[..., Any]) -> Iterator[None]:
    """Handle Ctrl-C, a polite kill and a closed terminal alike."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


class _FirstCompile(event.Listener):
    told = False

    def on_start(self, _: Any) -> None:
        if not self.told:
            self.told = True
            tell("Compiling for this processor. The first time only, it takes about a minute.")

    def on_end(self, _: Any) -> None:
        pass


def announcing_compiles() -> contextlib.AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _FirstCompile())
