"""The status line of `vapar play`."""

import contextlib
import sys
import time

from ..engine import Engine
from . import console

_LOG_EVERY_S = 10.0


class StatusLine:
    """Rewritten in place on a terminal. In a log it is a line now and then, when it has changed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._in_place = sys.stderr.isatty()
        self._shown = ""
        self._shown_s = -_LOG_EVERY_S

    def _text(self) -> str:
        status = self._engine.status()
        text = "voices {voices:<4} load {load:<5.0%} xruns {xruns}".format(**status)
        return text + (f"   late envelopes {status['late']}" if status["late"] else "")

    def update(self) -> None:
        text = self._text()
        if self._in_place:
            self._overwrite(text)
        elif text != self._shown and time.monotonic() - self._shown_s >= _LOG_EVERY_S:
            console.tell(text)
            self._shown, self._shown_s = text, time.monotonic()

    def tell(self, text: str) -> None:
        """A line of its own, above the status."""
        if self._in_place:
            self._overwrite("")
        console.tell(text)

    def close(self) -> None:
        self.tell(self._text())

    def _overwrite(self, text: str) -> None:
        with contextlib.suppress(OSError):
            print(f"\r{text:<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
        self._shown = text
