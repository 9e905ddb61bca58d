"""A callback that does nothing, whose xruns are the machine's own."""

import contextlib
from collections.abc import Callable, Iterator

import numba
import numpy as np

from vapar.base import jit
from vapar.engine.core.threads import intrinsics
from vapar.engine.devices import outputs, portaudio


class _Counter(jit.Record):
    xruns: int
    spin_ns: int


_counter_at = jit.record_at(_Counter)


@numba.cfunc(intrinsics.CALLBACK)
def _empty(heard: int, out: int, frames: int, times: int, flags: int, address: int) -> int:
    if flags & 4:
        _counter_at(address).xruns += 1
    until_ns = intrinsics.now_ns() + _counter_at(address).spin_ns
    while intrinsics.now_ns() < until_ns:
        pass
    return 0


@contextlib.contextmanager
def counting_xruns(load: float = 0.0) -> Iterator[Callable[[], int]]:
    """On JACK, in blocks of 128. It spins on the clock for `load` of each."""
    counter, (device, rate_hz) = (
        np.zeros(1, _Counter),
        outputs.choose_output("system jack", 48_000, print),
    )
    counter["spin_ns"] = load * 128e9 / rate_hz
    stream = portaudio.start_stream(device, None, rate_hz, 128, _empty.address, counter.ctypes.data)
    with contextlib.closing(stream):
        yield lambda: int(counter[0]["xruns"])


def let_go() -> None:
    """Of the server, before it stops."""
    portaudio.shut_down()
