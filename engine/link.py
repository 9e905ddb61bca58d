"""The control threads' end of the compiled core: events go in, and used models come back."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..models.errors import VaparError
from ..voices.jit import Floats, Record, address_of
from .core import entries, events
from .core.controls import PARTS
from .core.state import new_state

_PATIENCE_S = 1.0  # with a full ring


class Event(NamedTuple):
    """The fields of `events.EVENT`."""

    kind: int
    frame: int = 0
    part: int = 0
    subject: int = events.NO_ID
    value: float = 0.0
    velocity: float = 0.0
    order: int = 0
    delayed: int = 0


@dataclass
class _Retired:
    """What was replaced. Queued events, and then jobs, may still point at it."""

    memory: Record
    events_sent: int
    jobs_written: int | None = None


class Link:
    """Owns the core's memory. Any thread may call it."""

    def __init__(self, rate_hz: int, polyphony: int, seed: int) -> None:
        self.state = new_state(rate_hz, polyphony, seed)
        self.address = address_of(self.state)
        self.lock = threading.RLock()
        self.live = False  # whether a device calls the core
        self._callback = entries.callback().ctypes
        self._loaded: list[dict[int, Record]] = [{} for _ in range(PARTS)]
        self._retired: list[_Retired] = []
        self._delayed = 0
        self._listener_memory: list[Record] = []

    @property
    def frame(self) -> int:
        """How many frames the core has made."""
        return int(self.state["frame"])

    def touch_memory(self) -> None:
        """Have the system map every page now, and not when the audio thread first writes to it."""
        with self.lock:
            for record in (self.state, *self._listener_memory[:1]):
                record.base.view(np.uint8)[::4096] |= 0

    def listen(self, function: int, data: int, memory: list[Record]) -> None:
        """Have the core call a C function before each tick. `memory` holds all that it reads,
        its own record first. Call this before a device plays."""
        self._listener_memory = memory
        self.state.listener_data, self.state.listener = data, function

    def process(self, out: Floats) -> None:
        """Fill contiguous (frames, 2) float32, where no device does."""
        with self.lock:
            self._callback(0, out.ctypes.data, len(out), 0, 0, self.address)

    def send(self, batch: Sequence[Event]) -> None:
        """The events arrive together, in one block."""
        packed = np.array(list(batch), events.EVENT)
        delayed = sum(event.frame > 0 for event in batch)
        with self.lock:
            if delayed and self._waiting() + delayed > events.MAX_DELAYED:
                raise VaparError(
                    f"{events.MAX_DELAYED} events already wait for their time; send this one later"
                )
            deadline = time.monotonic() + _PATIENCE_S
            while not entries.push(self.address, packed):
                if not self.live:
                    self.process(np.empty((0, 2), np.float32))
                elif time.monotonic() < deadline:
                    time.sleep(0.001)
                else:
                    raise VaparError("the audio device has stopped taking events; check it")
            self._delayed += delayed

    def _waiting(self) -> int:
        return self._delayed - entries.progress(self.address)[1]

    def load(self, part: int, slots: dict[int, Record], settings: Sequence[Event]) -> None:
        """Hand a part what is packed for its slots, or None to empty one, with settings, whole."""
        addresses = {slot: 0 if new is None else address_of(new) for slot, new in slots.items()}
        loads = [Event(events.LOAD, 0, part, address, slot) for slot, address in addresses.items()]
        with self.lock:
            self.send([*loads, *settings])
            sent = int(self.state.inbox.written.count)
            self._retired += [_Retired(self._loaded[part].get(slot), sent) for slot in slots]
            self._loaded[part] |= slots
            if not self.live:
                self.process(np.empty((0, 2), np.float32))
            self._free_retired()

    def _free_retired(self) -> None:
        settled, _, written, decoded = entries.progress(self.address)
        for retired in self._retired:
            if retired.jobs_written is None and settled >= retired.events_sent:
                retired.jobs_written = written
        self._retired = [
            retired
            for retired in self._retired
            if retired.jobs_written is None or decoded < retired.jobs_written
        ]
