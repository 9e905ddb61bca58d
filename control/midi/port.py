"""One open MIDI input."""

import ctypes
import threading
import time
from collections.abc import Callable

from ...base.errors import VaparError
from .. import restarting_thread
from . import backends, status
from .receiver import MidiReceiver

_POLL_S, _PARTING_S = 0.0005, 0.01
_SENSING_S = 0.5  # MIDI says 0.3; the rest allows for a stall of this machine


class Port:
    """With no name, a virtual port that others connect to."""

    def __init__(self, system: str, name: str | None) -> None:
        self._polled = system == backends.JACK
        self._receiver: MidiReceiver | None = None
        self._tell: Callable[[str], None] = print
        self._closing = threading.Event()
        self._thread = restarting_thread.restarting_thread("MIDI", self._poll)
        self._heard_s, self._senses = 0.0, False
        self._client = backends.client(system, backends.OWN_NAME + " input" * bool(name))
        try:
            with backends.quiet():
                if name is None:
                    self._client.open_virtual_port(backends.OWN_NAME)
                else:
                    self._client.open_port(backends.inputs(self._client).index(name))
        except Exception as error:  # RtMidi's own errors, or the port or system has just gone
            if self._client:
                self._client.delete()
            raise VaparError(
                f"cannot open the MIDI port {name or 'virtual'!r} ({error}); close what else uses "
                "it, or choose another from `vapar devices`"
            ) from error

    def start(self, receiver: MidiReceiver, tell: Callable[[str], None]) -> None:
        self._receiver, self._tell = receiver, tell
        self._client.ignore_types(sysex=False, timing=False, active_sense=False)
        if self._polled:
            self._thread.start()
        else:
            self._client.set_callback(lambda received, _: self._take(received[0]))

    def _poll(self) -> None:
        """RtMidi would run a callback on JACK's audio thread, which would then wait for the
        interpreter and miss its deadline. Without one it queues the messages."""
        while not self._closing.wait(_POLL_S):
            while received := self._client.get_message():
                self._take(received[0])

    def _take(self, message: list[int]) -> None:
        self._heard_s = time.monotonic()
        self._senses |= message == [status.ACTIVE_SENSING]
        try:
            if self._receiver:
                self._receiver.handle(message)
        except VaparError as error:
            self._tell(f"MIDI: {error}")
        except Exception as error:  # a fault of ours must not leave notes with no way to end
            self._tell(f"MIDI: internal error: {error!r}")

    def has_lapsed(self) -> bool:
        """True once, when a sender that said it was there has fallen silent: a pulled cable."""
        lapsed = self._senses and time.monotonic() - self._heard_s > _SENSING_S
        self._senses &= not lapsed
        return lapsed

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()
        elif self._receiver:
            # Closing waits for RtMidi's thread, which may be waiting for the interpreter.
            self._client.cancel_callback()
            time.sleep(_PARTING_S)
        try:
            self._client.close_port()
        except Exception:  # RtMidi's own, on Windows, for a device that has been unplugged
            # It has freed its buffers by now, and would free them again if it were ever deleted.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._client))
        else:
            self._client.delete()
