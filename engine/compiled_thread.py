"""Threads that run one compiled loop, and so never wait for the GIL."""

import ctypes
import threading
from collections.abc import Callable


def _c_api(name: str, result_type: type | None, *argument_types: type) -> Callable[..., int]:
    """Return a function of CPython's C API, with this signature."""
    return ctypes.PYFUNCTYPE(result_type, *argument_types)((name, ctypes.pythonapi))


_allocate_lock = _c_api("PyThread_allocate_lock", ctypes.c_void_p)
_acquire_lock = _c_api("PyThread_acquire_lock", ctypes.c_int, ctypes.c_void_p, ctypes.c_int)
_release_lock = _c_api("PyThread_release_lock", None, ctypes.c_void_p)
_free_lock = _c_api("PyThread_free_lock", None, ctypes.c_void_p)


class CompiledThread:
    """Runs the kernel `loop(stop_lock, *arguments)` on a daemon thread.

    The loop must sleep in `wait_for_stop` on that lock, and return when `close` releases it.
    """

    def __init__(self, loop: Callable[..., None], *arguments: int) -> None:
        self._stop_lock = _allocate_lock()
        # While the lock is free the loop returns at once, so this call only compiles it.
        loop(self._stop_lock, *arguments)
        _acquire_lock(self._stop_lock, 0)
        self._thread = threading.Thread(
            target=loop, args=(self._stop_lock, *arguments), name=loop.__name__, daemon=True
        )

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    @property
    def has_died(self) -> bool:
        """Whether the thread was started and has ended."""
        return self._thread.ident is not None and not self._thread.is_alive()

    def close(self) -> None:
        """Stop the loop and wait for the thread to end. Call this only once."""
        _release_lock(self._stop_lock)
        if self._thread.ident is not None:
            self._thread.join()
        _free_lock(self._stop_lock)
