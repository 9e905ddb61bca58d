"""Noticing that the JACK server has died, which neither PortAudio nor RtMidi tells.

When a client is opened after that, libjack frees all the old ones behind their owners' backs. So
whoever may open one calls `sweep` first, on the main thread, and the owners let go in time.
"""

import atexit
import ctypes
import ctypes.util
from collections.abc import Callable
from typing import Any

_NO_START_SERVER = 1
_SHUTDOWN = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


class _Watch:
    def __init__(self) -> None:
        self._library: Any = None
        self._client: int | None = None
        self._died = False
        self._owners: list[Callable[[], None]] = []
        self._on_shutdown = _SHUTDOWN(lambda _: setattr(self, "_died", True))

    def watch(self, let_go: Callable[[], None]) -> None:
        """Call once a client is open. `let_go` is called once, by the `sweep` after a death."""
        if let_go not in self._owners:
            self._owners.append(let_go)
        if not self._client and self._load():
            self._died = False
            self._client = self._library.jack_client_open(b"Vapar watch", _NO_START_SERVER, None)
            if self._client:
                self._library.jack_on_shutdown(self._client, self._on_shutdown, None)
                atexit.register(self._close)

    def sweep(self) -> None:
        if self._client and self._died:
            self._close()

    def _close(self) -> None:
        atexit.unregister(self._close)
        while self._died and self._owners:
            self._owners.pop()()
        self._library.jack_client_close(self._client)
        self._client = None

    def _load(self) -> bool:
        if not self._library and (name := ctypes.util.find_library("jack")):
            self._library = library = ctypes.CDLL(name)
            library.jack_client_open.restype = ctypes.c_void_p
            library.jack_client_open.argtypes = ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p
            library.jack_on_shutdown.argtypes = ctypes.c_void_p, _SHUTDOWN, ctypes.c_void_p
            library.jack_client_close.argtypes = (ctypes.c_void_p,)
            # It would print several lines at each try for a lost server. This one does nothing.
            library.jack_set_error_function(ctypes.pythonapi.Py_IsInitialized)
        return bool(self._library)


_watch = _Watch()
watch, sweep = _watch.watch, _watch.sweep
