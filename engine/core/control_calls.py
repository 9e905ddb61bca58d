"""The control threads' ends of the rings. They are compiled because Python has no atomics.

Each takes the address of the engine's state.
"""

from typing import NamedTuple

from ...base.jit import Floats, Ints, kernel
from .state import state_at
from .threads import record_ring
from .threads.intrinsics import acquire, release


class Progress(NamedTuple):
    """How much the core has done since the engine was made."""

    retired_loads: int
    delayed_events: int
    decoded_jobs: int
    handled_events: int  # counting those that wait for their time


def read_progress(address: int) -> Progress:
    """Return the core's progress. Any control thread."""
    return Progress(*_read_cursors(address))


@kernel
def _read_cursors(address: int) -> tuple[int, int, int, int]:
    """Return the fields of `Progress`."""
    state = state_at(address)
    return (
        acquire(state.retire_ring.written),
        acquire(state.event_queue.delayed_done),
        acquire(state.job_ring.decoded),
        acquire(state.event_queue.handled),
    )


@kernel
def read_last_stamps(address: int, out: Ints) -> int:
    """Write each part's `last_stamp`, and return their sum. Any control thread."""
    parts, total = state_at(address).parts, 0
    for index in range(len(parts)):
        out[index] = acquire(parts[index].last_stamp)
        total += out[index]
    return total


@kernel
def publish_events(address: int, written: int) -> int:
    """Hand over the first `written` events, and return how many the core has read.

    The calling thread must hold the command queue's lock.
    """
    queue = state_at(address).event_queue
    release(queue.written, written)
    return acquire(queue.read)


@kernel
def set_recording(address: int, is_on: int) -> None:
    """Start or stop the copying of output into the record ring. Recorder's thread."""
    record_ring.set_open(state_at(address).record_ring, is_on)


@kernel
def read_recording(address: int, out: Floats) -> int:
    """Move recorded output into (frames, channels), and return the frames. Recorder's thread."""
    return record_ring.read(state_at(address).record_ring, out)
