"""Detecting the death of the JACK server, which neither PortAudio nor RtMidi reports.

When a client is opened after the server has died, libjack frees all older clients without telling
their owners. So any code that may open a client first calls `release_dead_clients`, on the main
thread, which has the owners give theirs up in time.
"""

import atexit
import ctypes
import ctypes.util
from collections.abc import Callable
from typing import Any

_NO_START_SERVER = 1  # JACK's option JackNoStartServer
_ShutdownCallback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


class _ServerMonitor:
    """A JACK client whose only job is to receive the server's shutdown callback."""

    def __init__(self) -> None:
        self._library: Any = None
        self._client: int | None = None
        self._has_server_died = False
        self._callbacks: list[Callable[[], None]] = []
        self._on_shutdown = _ShutdownCallback(lambda _: setattr(self, "_has_server_died", True))

    def on_server_death(self, callback: Callable[[], None]) -> None:
        """Have `release_dead_clients` call `callback`, once, after the server has died.

        Call this after opening a JACK client. The callback must close or abandon that client.
        """
        if callback not in self._callbacks:
            self._callbacks.append(callback)
        if not self._client and self._load_library():
            self._has_server_died = False
            self._client = self._library.jack_client_open(b"Vapar watch", _NO_START_SERVER, None)
            if self._client:
                self._library.jack_on_shutdown(self._client, self._on_shutdown, None)
                atexit.register(self._close)

    def release_dead_clients(self) -> None:
        """If the server has died, run the callbacks and close the monitor's own client."""
        if self._client and self._has_server_died:
            self._close()

    def _close(self) -> None:
        """Close the monitor's client, after running the callbacks if the server has died."""
        atexit.unregister(self._close)
        while self._has_server_died and self._callbacks:
            self._callbacks.pop()()
        self._library.jack_client_close(self._client)
        self._client = None

    def _load_library(self) -> bool:
        """Load libjack unless it is loaded already, and return whether it is available."""
        if not self._library and (name := ctypes.util.find_library("jack")):
            self._library = library = ctypes.CDLL(name)
            library.jack_client_open.restype = ctypes.c_void_p
            library.jack_client_open.argtypes = ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p
            library.jack_on_shutdown.argtypes = ctypes.c_void_p, _ShutdownCallback, ctypes.c_void_p
            library.jack_client_close.argtypes = (ctypes.c_void_p,)
            # libjack would print several lines at each attempt to reach a dead server. Its error
            # handler is therefore replaced by a C function that has no effect.
            library.jack_set_error_function(ctypes.pythonapi.Py_IsInitialized)
        return bool(self._library)


_monitor = _ServerMonitor()
on_server_death, release_dead_clients = _monitor.on_server_death, _monitor.release_dead_clients
