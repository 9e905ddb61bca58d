"""Threads that run one compiled loop, and so never wait for the interpreter."""

import ctypes
import threading
from collections.abc import Callable


def _c_api(name: str, result: type | None, *arguments: type) -> Callable[..., int]:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


_allocate = _c_api("PyThread_allocate_lock", ctypes.c_void_p)
_acquire = _c_api("PyThread_acquire_lock", ctypes.c_int, ctypes.c_void_p, ctypes.c_int)
_release = _c_api("PyThread_release_lock", None, ctypes.c_void_p)
_free = _c_api("PyThread_free_lock", None, ctypes.c_void_p)


class CompiledThread:
    """Runs `loop(stop, *arguments)`, which sleeps in `system.wait(stop, …)` until `close`."""

    def __init__(self, loop: Callable[..., None], *arguments: int) -> None:
        self._stop = _allocate()
        # While the lock is free the loop returns at once: this call only compiles it.
        loop(self._stop, *arguments)
        _acquire(self._stop, 0)
        self._thread = threading.Thread(
            target=loop, args=(self._stop, *arguments), name=loop.__name__, daemon=True
        )

    def start(self) -> None:
        self._thread.start()

    @property
    def has_died(self) -> bool:
        return self._thread.ident is not None and not self._thread.is_alive()

    def close(self) -> None:
        _release(self._stop)
        if self._thread.ident is not None:
            self._thread.join()
        _free(self._stop)
