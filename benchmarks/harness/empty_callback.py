"""An audio callback that makes no sound. Its xruns show what the machine alone causes."""

import contextlib
from collections.abc import Callable, Iterator

import numba

from vapar.base import jit
from vapar.engine.core.threads import intrinsics
from vapar.engine.devices import outputs, portaudio

_OUTPUT_UNDERFLOW = 4  # PortAudio's status flag
_BLOCK = 128


class _Counter(jit.Record):
    """The state that the callback shares with Python."""

    xruns: int
    spin_ns: int  # how long each call busy-waits


_counter_at = jit.record_at(_Counter)


@numba.cfunc(intrinsics.CALLBACK)
def _callback(
    in_address: int, out_address: int, frames: int, times: int, flags: int, address: int
) -> int:
    """Count an underflow and then busy-wait, on the audio thread."""
    if flags & _OUTPUT_UNDERFLOW:
        _counter_at(address).xruns += 1
    until_ns = intrinsics.now_ns() + _counter_at(address).spin_ns
    while intrinsics.now_ns() < until_ns:
        pass
    return 0


@contextlib.contextmanager
def counting_xruns(load: float = 0.0) -> Iterator[Callable[[], int]]:
    """Run the callback on JACK, and yield a function that returns its xruns so far.

    The callback busy-waits for the fraction `load` of each block.
    """
    device, rate_hz = outputs.choose_output("system jack", 48_000, print)
    counter = jit.new_record(_Counter)
    counter.spin_ns = int(load * _BLOCK * 1e9 / rate_hz)
    user_data = jit.address_of(counter)
    stream = portaudio.start_stream(device, None, rate_hz, _BLOCK, _callback.address, user_data)
    with contextlib.closing(stream):
        yield lambda: int(counter.xruns)


def disconnect() -> None:
    """Shut PortAudio down. Call this before the JACK server stops."""
    portaudio.shut_down()
