"""The control threads' end of the compiled core: events go in, and used models come back."""

import collections
import contextlib
import threading
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.errors import VaparError
from ..base.jit import Floats, Record, address_of
from .core import callback
from .core.events import event_queue
from .core.state import new_state
from .core.threads import retire_ring

_PATIENCE_S = 3.0  # with a full ring
_PAGE = 4096
_SILENCE = 1e-6


class Event(NamedTuple):
    """The first fields of `events.EVENT`."""

    kind: int
    part: int = 0
    subject: int = event_queue.NO_ID
    value: float = 0.0
    velocity: float = 0.0


class CommandQueue:
    """Owns the core's memory. Any thread may call it."""

    def __init__(self, rate_hz: int, polyphony: int, pairs: int, seed: int) -> None:
        self.state = new_state(rate_hz, polyphony, pairs, seed)
        self.address = address_of(self.state)
        self.rate_hz, self.channels = rate_hz, 2 * pairs
        self.lock = threading.RLock()
        self.is_live = False  # whether a device calls the core
        # Within `together`: when events act, on the clock of `time.perf_counter`.
        self.time_s: float | None = None
        self.record_buffer: Floats | None = None
        self.state.labour = callback.serve().address
        self._callback = callback.audio_callback().address
        self._ring = np.asarray(self.state["event_queue"]["ring"]).view(np.uint8).data
        self._written = self._read = self._delayed = self._delayed_done = self._gathering = 0
        self._notes_wait = False
        self._loaded: dict[int, Record] = {}
        self._uses: collections.Counter[int] = collections.Counter()
        self._loads = self._returned = 0
        self._listener_memory: list[Record] = []

    @property
    def frame(self) -> int:
        """How many frames the core has made."""
        return int(self.state["frame"])

    @property
    def is_backlogged(self) -> bool:
        """Whether the core lags so far that a sender who can wait had better."""
        if self.is_live and self._written - self._read > event_queue.RING_SIZE // 2:
            with self.lock:
                self._publish()
        return self.is_live and self._written - self._read > event_queue.RING_SIZE // 2

    @property
    def is_sounding(self) -> bool:
        """Whether any note, room, echo or effect still does."""
        rooms = self.state["outputs"]["room"]["ringing_s"][: self.channels // 2]
        tails = rooms, self.state["delays"]["ringing"], self.state["effects"]["ringing"]
        return bool(self.state["sounding"] or any(tail.any() for tail in tails))

    def meters(self) -> list[list[float]]:
        """Each channel's peak and RMS level, in decibels of full scale."""
        outputs = np.asarray(self.state["outputs"])[: self.channels // 2]
        levels = np.column_stack([outputs["peaks"].ravel(), outputs["powers"].ravel() ** 0.5])
        return (20 * np.log10(levels.clip(_SILENCE))).round(2).tolist()

    def prefault_memory(self) -> None:
        """Have the system map every page now, and not when the audio thread first writes to it."""
        with self.lock:
            memory = self.state.base.view(np.uint8)
            used = {"outputs": self.channels // 2, "voices": self.state["polyphony"], "scratch": 2}
            for name, (kind, start) in self.state.dtype.fields.items():
                size = used[name] * kind.base.itemsize if name in used else kind.itemsize
                memory[start : start + size : _PAGE] |= 0
            for record in self._listener_memory[:1]:
                record.base.view(np.uint8)[::_PAGE] |= 0

    def set_input_callback(self, function: int, data: int, memory: list[Record]) -> None:
        """Have the core call a C function before each tick. `memory` holds all that it reads,
        its own record first. Call this before a device plays."""
        self._listener_memory = memory
        self.state.listener_data, self.state.listener = data, function

    def process(self, out: Floats) -> None:
        """Fill contiguous (frames, channels) float32, where no device does."""
        with self.lock:
            callback.render_block(self._callback, out, self.address)

    @contextlib.contextmanager
    def batch(self, time_s: float | None = None) -> Iterator[None]:
        """What is sent within the block arrives at once, and acts at `time_s` if that is set."""
        with self.lock:
            before, self.time_s = self.time_s, self.time_s if time_s is None else time_s
            self._gathering += 1
            try:
                yield
            finally:
                self.time_s = before
                self._gathering -= 1
                if not self._gathering:
                    self._publish()

    def send(self, batch: Sequence[Event], delay_frames: int = 0, ends: bool = False) -> None:
        """The events arrive together. Those that `ends` marks, which end notes, are not refused."""
        with self.lock:
            frame, by_clock = self._moment(delay_frames)
            if frame and not self._has_room(len(batch), ends):
                if not ends:
                    raise VaparError(
                        f"{event_queue.MAX_DELAYED} events already wait for their time; "
                        "send this one later"
                    )
                frame = by_clock = 0
                if self._notes_wait:  # its own note may be among them, and would never end
                    batch, self._notes_wait = (
                        [Event(event_queue.PANIC, event_queue.EVERY_PART)],
                        False,
                    )
            elif frame and not ends:
                self._notes_wait = True
            if self._written + len(batch) - self._read > event_queue.RING_SIZE:
                self._make_room(len(batch))
            for event in batch:
                place = (
                    self._written % event_queue.RING_SIZE * event_queue.TimedEvent.dtype.itemsize
                )
                event_queue.SENT.pack_into(self._ring, place, *event, frame, by_clock)
                self._written += 1
            self._delayed += len(batch) if frame else 0
            if not self._gathering:
                self._publish()

    def _moment(self, delay_frames: int) -> tuple[int, int]:
        if self.time_s is None:
            return self.frame + delay_frames if delay_frames else 0, False
        if not self.is_live and callback.read_progress(self.address)[1] == self._delayed:
            self.state.event_queue.origin = round(time.perf_counter() * self.rate_hz) - self.frame
        return max(round(self.time_s * self.rate_hz), 0), True

    def _has_room(self, count: int, ends: bool) -> bool:
        if self._delayed + count - self._delayed_done > event_queue.MAX_DELAYED:
            self._delayed_done = callback.read_progress(self.address)[1]
        most = event_queue.MAX_ENDINGS if ends else event_queue.MAX_DELAYED
        return self._delayed + count - self._delayed_done <= most

    def _publish(self) -> None:
        self._read = callback.publish_events(self.address, self._written)

    def _make_room(self, count: int) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        self._publish()
        while self._written + count - self._read > event_queue.RING_SIZE:
            if not self.is_live:
                self._settle()
            elif time.monotonic() < deadline:
                time.sleep(0.001)
            else:
                raise VaparError("the audio device has stopped taking events; check it")
            self._publish()

    def _settle(self) -> None:
        self._publish()
        self.process(np.empty((0, self.channels), np.float32))

    def load(self, part: int, slots: dict[int, Record], settings: Sequence[Event]) -> None:
        """Hand a part what is packed for its slots, or None to empty one, with settings, whole."""
        addresses = {slot: 0 if new is None else address_of(new) for slot, new in slots.items()}
        batch = [
            Event(event_queue.LOAD, part, address, slot) for slot, address in addresses.items()
        ]
        with self.lock:
            self._free_returned()
            if self._loads + len(batch) - self._returned > retire_ring.SIZE:
                raise VaparError("too many loads already wait for their time; send this one later")
            self.send([*batch, *settings])
            self._loads += len(batch)
            self._loaded |= {addresses[slot]: new for slot, new in slots.items() if new is not None}
            self._uses.update(filter(None, addresses.values()))
            if not self.is_live:
                self._settle()
                self._free_returned()

    def _free_returned(self) -> None:
        returned, _, _, decoded = callback.read_progress(self.address)
        addresses, jobs = self.state["returns"]["addresses"], self.state["returns"]["jobs"]
        while self._returned < returned and jobs[self._returned % retire_ring.SIZE] <= decoded:
            if address := int(addresses[self._returned % retire_ring.SIZE]):
                self._uses[address] -= 1
                if not self._uses[address]:
                    del self._uses[address], self._loaded[address]
            self._returned += 1
