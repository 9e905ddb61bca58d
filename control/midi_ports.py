"""Finding and opening MIDI inputs."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import mido

from ..engine import Engine
from ..models.errors import VaparError, unknown
from . import midi

VIRTUAL, NONE = "virtual", "none"
_OWN_NAME = "Vapar"
_JACK = "UNIX_JACK"
_POLL_S = 0.0005


class MidiInputs:
    """The named ports or, given no names, a virtual port and every input that is connected."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names: list[str] = []
        self._ports: list[Any] = []
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        try:
            if not names:
                self._open_all()
            for name in dict.fromkeys(names):
                if name.lower() == VIRTUAL:
                    self._open(_backends()[0][0], None)
                elif name.lower() != NONE:
                    self._open(*_find(name))
        except VaparError:
            self.close()
            raise

    def _open_all(self) -> None:
        backend, names = _backends()[0]
        # A Through port would repeat what another port brings.
        for name in [None, *(name for name in names if "through" not in name.lower())]:
            with contextlib.suppress(VaparError):  # Windows has no virtual ports
                self._open(backend, name)

    def _open(self, backend: mido.Backend, name: str | None) -> None:
        try:
            with _quiet():
                if name is None:
                    port = backend.open_input(_OWN_NAME, virtual=True, client_name=_OWN_NAME)
                else:
                    port = backend.open_input(name)
        except Exception as error:  # each backend has errors of its own
            raise VaparError(
                f"cannot open the MIDI port {name or VIRTUAL!r} ({error}); close what else uses "
                "it, or choose another from `vapar devices`"
            ) from error
        if getattr(port, "api", None) == _JACK:
            port._rt.cancel_callback()  # see `_poll`
        self._ports.append(port)
        self.names.append(name or f"{_OWN_NAME} (virtual)")

    def serve(self, engine: Engine) -> None:
        for port in self._ports:
            if getattr(port, "api", None) == _JACK:
                thread = threading.Thread(target=self._poll, args=(port, engine), daemon=True)
                self._threads.append(thread)
                thread.start()
            else:
                port.callback = lambda message: _take(engine, message)

    def _poll(self, port: Any, engine: Engine) -> None:
        """RtMidi would run mido's callback on JACK's audio thread, which would then wait for the
        interpreter and miss its deadline. Without a callback it queues the messages."""
        parser = mido.Parser()
        while not self._closing.wait(_POLL_S):
            while received := port._rt.get_message():
                parser.feed(received[0])
                for message in parser:
                    _take(engine, message)

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        for port in self._ports:
            port.close()


def _take(engine: Engine, message: mido.Message) -> None:
    with contextlib.suppress(VaparError):  # only when the device has stopped, which is reported
        midi.handle(engine, message)


def input_names() -> list[str]:
    return [name for _, names in _backends() for name in names]


def _find(wanted: str) -> tuple[mido.Backend, str]:
    ports = [(backend, name) for backend, names in _backends() for name in names]
    exact = [port for port in ports if port[1] == wanted]
    found = exact or [port for port in ports if wanted.lower() in port[1].lower()]
    if not found:
        names = [VIRTUAL, NONE, *(name for _, name in ports)]
        raise unknown("MIDI port", wanted, names, "`vapar devices` lists them")
    if len(found) > 1 and not exact:
        choices = ", ".join(repr(name) for _, name in found)
        raise VaparError(f"several MIDI ports match {wanted!r}; name one of {choices}")
    return found[0]


def _backends() -> list[tuple[mido.Backend, list[str]]]:
    """The MIDI systems that work here, with their inputs. MIDO_BACKEND names one alone."""
    if chosen := os.environ.get("MIDO_BACKEND"):
        candidates = [chosen]
    elif sys.platform == "linux":
        candidates = ["mido.backends.rtmidi/LINUX_ALSA", f"mido.backends.rtmidi/{_JACK}"]
    else:
        candidates = ["mido.backends.rtmidi"]
    working = []
    for candidate in candidates:
        try:
            with _quiet():
                backend = mido.Backend(candidate, load=True)
                working.append((backend, backend.get_input_names()))
        except ImportError as error:
            raise VaparError(
                f"MIDI ports need python-rtmidi ({error}); `pip install python-rtmidi`, "
                "and on Linux the ALSA and JACK libraries"
            ) from error
        except Exception:  # each backend has errors of its own
            continue
    if not working:
        raise VaparError(
            "no MIDI system is running; on Linux load the ALSA sequencer (`modprobe snd-seq`), "
            "or install and start JACK"
        )
    return working


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """ALSA and JACK print their failures themselves, many lines each."""
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
