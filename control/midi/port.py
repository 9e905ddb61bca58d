"""One open MIDI input port."""

import ctypes
import threading
import time
from collections.abc import Callable

from ...base.errors import VaparError
from ...engine.core.midi import status
from ..restarting_thread import restarting_thread
from . import backends
from .receiver import MidiReceiver

_POLL_INTERVAL_S = 0.0005
_CALLBACK_DRAIN_S = 0.01  # for a callback that is under way to return
# The MIDI standard says 0.3 s. The rest allows for a stall of the receiving machine.
_ACTIVE_SENSING_TIMEOUT_S = 0.5


class Port:
    """Passes a port's messages to a receiver, on RtMidi's thread or on a polling thread.

    With `name=None` it opens a virtual port, to which other programs connect.
    """

    def __init__(self, api: str, name: str | None) -> None:
        self._is_polled = api == backends.JACK
        self._receiver: MidiReceiver | None = None
        self._notify: Callable[[str], None] = print
        self._closing = threading.Event()
        self._thread = restarting_thread("MIDI", self._poll)
        self._last_message_s, self._uses_active_sensing = 0.0, False
        self._client = backends.open_client(api, backends.CLIENT_NAME + (" input" if name else ""))
        try:
            with backends.silence_stderr():
                if name is None:
                    self._client.open_virtual_port(backends.CLIENT_NAME)
                else:
                    self._client.open_port(backends.port_names(self._client).index(name))
        except Exception as error:  # RtMidi refused, or the port or its server has just gone.
            if self._client:
                self._client.delete()
            raise VaparError(
                f"cannot open the MIDI port {name or 'virtual'!r} ({error}); close what else uses "
                "it, or choose another from `vapar devices`"
            ) from error

    def start(self, receiver: MidiReceiver, notify: Callable[[str], None]) -> None:
        """Start passing messages to `receiver`. `notify` gets the text of any error they cause."""
        self._receiver, self._notify = receiver, notify
        self._client.ignore_types(sysex=False, timing=False, active_sense=False)
        if self._is_polled:
            self._thread.start()
        else:
            self._client.set_callback(lambda received, _: self._handle(received[0]))

    def _poll(self) -> None:
        """Read RtMidi's queue until the port closes. This is the polling thread, used with JACK.

        RtMidi would run a callback on JACK's audio thread, which would then wait for the GIL and
        miss its deadline.
        """
        while not self._closing.wait(_POLL_INTERVAL_S):
            while received := self._client.get_message():
                self._handle(received[0])

    def _handle(self, message: list[int]) -> None:
        """Pass one message to the receiver, and report any error instead of raising it."""
        self._last_message_s = time.monotonic()
        self._uses_active_sensing |= message == [status.ACTIVE_SENSING]
        try:
            if self._receiver:
                self._receiver.handle(message)
        except VaparError as error:
            self._notify(f"MIDI: {error}")
        except Exception as error:  # A bug must not stop the port, or held notes could never end.
            self._notify(f"MIDI: internal error: {error!r}")

    def check_sensing_timeout(self) -> bool:
        """Return True, once, when active sensing stops, as it does when a cable is pulled."""
        silence_s = time.monotonic() - self._last_message_s
        timed_out = self._uses_active_sensing and silence_s > _ACTIVE_SENSING_TIMEOUT_S
        self._uses_active_sensing &= not timed_out
        return timed_out

    def close(self) -> None:
        """Stop passing messages, close the port and free its RtMidi client."""
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()
        elif self._receiver:
            # Closing the port waits for RtMidi's thread, which may itself be waiting for the GIL.
            self._client.cancel_callback()
            time.sleep(_CALLBACK_DRAIN_S)
        try:
            self._client.close_port()
        except Exception:  # On Windows, RtMidi raises for a device that has been unplugged.
            # The client has freed its buffers, and deleting it would free them again. Leak it.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._client))
        else:
            self._client.delete()
