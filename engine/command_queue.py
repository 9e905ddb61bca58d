"""The control threads' end of the compiled core: events go in, and used models come back."""

import collections
import contextlib
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ..base.errors import VaparError
from ..base.jit import Floats, Record, address_of
from ..base.units import gain_to_db
from .core import callback, control_calls, task_function
from .core.events import event_queue, event_types
from .core.notes.state import GROUP_VOICES
from .core.state import State, new_state
from .core.thread_loops import DECODER_THREAD
from .core.threads import retire_ring

_FULL_RING_TIMEOUT_S = 3.0
_HANDLING_TIMEOUT_S = 0.25  # This is longer than any usual block.
_EVENT_BYTES = event_types.TimedEvent.dtype.itemsize
_PAGE_BYTES = 4096
_METER_FLOOR = 1e-6


class Event(NamedTuple):
    """An event without its time. `core/events/event_types.py` says what the fields mean."""

    kind: int
    part: int = 0
    subject: int = event_types.NO_ID
    value: float = 0.0
    velocity: float = 0.0


class Load(NamedTuple):
    """A packed record on its way to a part, or None to take the old one away."""

    kind: int  # the event type, LOAD or LOAD_MODEL
    target: int  # the slot or the voice kind
    record: Record | None


class CommandQueue:
    """The owner of the core's memory, and the only sender of its events. Any thread may call it."""

    def __init__(self, rate_hz: int, polyphony: int, pairs: int, seed: int) -> None:
        self.state = new_state(rate_hz, polyphony, pairs, seed, task_function.compiled().address)
        self.address = address_of(self.state)
        self.rate_hz, self.channels = rate_hz, 2 * pairs
        self.lock = threading.RLock()
        self.is_live = False  # whether a device calls the core
        # Within `batch`, this is when events act, on the clock of `time.perf_counter`.
        self.time_s: float | None = None
        self.due_frame = 0  # If this is above 0, events act on that frame, which has yet to come.
        self.record_buffer: Floats | None = None  # the record ring's memory
        self._callback = callback.audio_callback().address
        self._ring = np.asarray(self.state.event_queue.ring).view(np.uint8).data
        self._written = self._published = self._read = self._caught_up = 0  # counts of events
        self._delayed = self._delayed_done = 0  # counts of those that were sent with a time
        self._batch_depth = 0
        self._has_delayed_notes = False
        # These keep each packed record alive, by its address, until every load of it is retired.
        self._loaded: dict[int, Record] = {}
        self._load_counts: collections.Counter[int] = collections.Counter()
        self._loads_sent = self._loads_retired = 0
        self._input_callback_memory: list[Any] = []
        self._midi_memory: list[Record] = []
        self._marks = threading.local()  # Each thread's `count` is of the events that it waits for.

    @property
    def frame(self) -> int:
        """How many frames the core has rendered."""
        return int(self.state.frame)

    @property
    def sent_count(self) -> int:
        """How many events have been sent."""
        return self._written

    @property
    def handled_count(self) -> int:
        """How many events have acted, or wait in the core for their time."""
        return self._progress().handled_events

    @property
    def is_backlogged(self) -> bool:
        """Whether the core lags so far behind that a sender who can wait should do so."""
        if self.is_live and self._written - self._read > event_queue.RING_SIZE // 2:
            with self.lock:
                self._publish()
        return self.is_live and self._written - self._read > event_queue.RING_SIZE // 2

    @property
    def is_sounding(self) -> bool:
        """Whether any note, reverb, delay or insert effect still sounds."""
        state = self.state
        reverbs = state.outputs["reverb"]["tail_s"][: self.channels // 2]
        tails = reverbs, state.delays["tail"], state.effects["tail_frames"]
        return bool(state.voice_count or any(tail.any() for tail in tails))

    def meters(self) -> list[list[float]]:
        """Return each channel's peak and RMS level, in dBFS."""
        outputs = np.asarray(self.state.outputs)[: self.channels // 2]
        levels = np.column_stack([outputs["peaks"].ravel(), outputs["mean_squares"].ravel() ** 0.5])
        return gain_to_db(levels.clip(_METER_FLOOR)).round(2).tolist()

    def prefault_memory(self) -> None:
        """Have the system map every page in use now, so the audio thread never waits for one."""
        with self.lock:
            memory, voices = _bytes_of(self.state), self.state.capacity
            used = {"outputs": self.channels // 2, "scratch": DECODER_THREAD + 1}
            used |= {"voices": voices, "jobs": voices, "groups": -(-voices // GROUP_VOICES)}
            for name, (dtype, start, *_) in (State.dtype.fields or {}).items():
                size = used[name] * dtype.base.itemsize if name in used else dtype.itemsize
                memory[start : start + size : _PAGE_BYTES] |= 0
            for record in self._input_callback_memory[:1] + self._midi_memory:
                _bytes_of(record)[::_PAGE_BYTES] |= 0

    def set_input_callback(self, function: int, data: int, memory: list[Any]) -> None:
        """Have the core call a C function before each tick. Call this before a device plays.

        `memory` holds all that the function reads, with its own record first, and is kept alive.
        """
        self._input_callback_memory = memory
        self.state.input_callback_data, self.state.input_callback = data, function

    def set_midi_handler(self, function: int, data: int, memory: Record) -> None:
        """Give the core its MIDI handler's C function. `memory` is its state, and is kept alive."""
        self._midi_memory = [memory]
        self.state.midi_state, self.state.midi_function = data, function

    def mark_for_this_thread(self) -> None:
        """Have `wait_for_this_thread` wait for all the events that have been sent so far."""
        self._marks.count = self._written

    def wait_for_this_thread(self) -> None:
        """Return once the core has handled the calling thread's marked events, or has stalled."""
        self.catch_up_offline()
        count, deadline = getattr(self._marks, "count", 0), time.monotonic() + _HANDLING_TIMEOUT_S
        self._marks.count = 0
        if count and self.handled_count < count:
            with self.lock:
                self._publish()
            while self.handled_count < count and time.monotonic() < deadline:
                time.sleep(0.0005)

    def catch_up_offline(self) -> None:
        """Have the core handle the events that have been sent, unless a device is calling it."""
        if not self.is_live:
            with self.lock:
                if not self.is_live and self._caught_up != self._written:
                    self._handle_events_now()

    def process(self, out: Floats, block_frames: int = 2**31) -> None:
        """Render into contiguous (frames, channels) float32. No device may be playing."""
        with self.lock:
            if self._published != self._written:
                self._publish()
            callback.render_blocks(self._callback, out, self.address, block_frames)

    @contextlib.contextmanager
    def batch(self, time_s: float | None = None) -> Iterator[None]:
        """Deliver all that is sent within the block at once, to act at `time_s` if that is set."""
        with self.lock:
            before, self.time_s = self.time_s, self.time_s if time_s is None else time_s
            self._batch_depth += 1
            try:
                yield
            finally:
                self.time_s = before
                self._batch_depth -= 1
                if not self._batch_depth:
                    self._publish()

    def send(self, events: Sequence[Event], delay_frames: int = 0, ends: bool = False) -> None:
        """Send events that arrive together.

        Delayed events are refused when too many already wait, unless `ends` says that they end
        notes. Those then act at once, so that no note can stick.
        """
        with self.lock:
            frame, by_clock = self._time_of_events(delay_frames)
            if frame and not self._has_room_for_delayed(len(events), ends):
                if not ends:
                    raise VaparError(
                        f"{event_queue.MAX_DELAYED} events already wait for their time; "
                        "send this one later"
                    )
                frame = by_clock = 0
                if self._has_delayed_notes:  # The note to end may be one of them, so cancel them.
                    events = [Event(event_types.PANIC, event_types.EVERY_PART)]
                    self._has_delayed_notes = False
            elif frame and not ends:
                self._has_delayed_notes = True
            if self._written + len(events) - self._read > event_queue.RING_SIZE:
                self._wait_for_room(len(events))
            for event in events:
                offset = self._written % event_queue.RING_SIZE * _EVENT_BYTES
                event_types.SENT_FIELDS.pack_into(self._ring, offset, *event, frame, by_clock)
                self._written += 1
            self._delayed += len(events) if frame else 0
            if not (self._batch_depth or self.due_frame):  # `process` publishes what is due later.
                self._publish()

    def load(self, part: int, loads: Sequence[Load], then: Sequence[Event]) -> None:
        """Give a part some packed records, and send the events `then` along with them."""
        addresses = [0 if load.record is None else address_of(load.record) for load in loads]
        events = [
            Event(load.kind, part, address, load.target)
            for load, address in zip(loads, addresses, strict=True)
        ]
        with self.lock:
            self._free_retired()
            if self._loads_sent + len(loads) - self._loads_retired > retire_ring.MAX_LOADS:
                raise VaparError("too many loads already wait for their time; send this one later")
            self.send([*events, *then])
            self._loads_sent += len(loads)
            for load, address in zip(loads, addresses, strict=True):
                if load.record is not None:
                    self._loaded[address] = load.record
                    self._load_counts[address] += 1
            if not self.is_live:
                self._handle_events_now()
                self._free_retired()

    def _time_of_events(self, delay_frames: int) -> tuple[int, int]:
        """Return the `frame` and `by_clock` fields for the events that are being sent."""
        if self.time_s is None and delay_frames:
            return (self.due_frame or self.frame) + delay_frames, False
        if self.time_s is None:
            return self.due_frame, False
        if not self.is_live and self._progress().delayed_events == self._delayed:
            # With no device to follow, the present frame stands for the present time.
            now = round(time.perf_counter() * self.rate_hz)
            self.state.event_queue.clock_origin = now - self.frame
        return max(round(self.time_s * self.rate_hz), 0), True

    def _progress(self) -> control_calls.Progress:
        """Return how much the core has done."""
        return control_calls.read_progress(self.address)

    def _has_room_for_delayed(self, count: int, ends: bool) -> bool:
        """Return whether so many more events may wait for their time."""
        if self._delayed + count - self._delayed_done > event_queue.MAX_DELAYED:
            self._delayed_done = self._progress().delayed_events
        limit = event_queue.MAX_DELAYED_ENDINGS if ends else event_queue.MAX_DELAYED
        return self._delayed + count - self._delayed_done <= limit

    def _publish(self) -> None:
        """Let the core see the events that are written, and learn how many it has read."""
        self._read = control_calls.publish_events(self.address, self._written)
        self._published = self._written

    def _wait_for_room(self, count: int) -> None:
        """Return once the ring has room for so many events."""
        deadline = time.monotonic() + _FULL_RING_TIMEOUT_S
        self._publish()
        while self._written + count - self._read > event_queue.RING_SIZE:
            if not self.is_live:
                self._handle_events_now()
            elif time.monotonic() < deadline:
                time.sleep(0.001)
            else:
                raise VaparError("the audio device has stopped taking events; check it")
            self._publish()

    def _handle_events_now(self) -> None:
        """Have the core take its events, by rendering a block of no frames."""
        self._publish()
        self.process(np.empty((0, self.channels), np.float32))
        self._caught_up = self._written

    def _free_retired(self) -> None:
        """Drop each record that the core has handed back and that no decoder job can still read."""
        progress, ring = self._progress(), self.state.retire_ring
        while self._loads_retired < progress.retired_loads:
            index = self._loads_retired % retire_ring.MAX_LOADS
            if ring.job_counts[index] > progress.decoded_jobs:
                break
            if address := int(ring.addresses[index]):
                self._load_counts[address] -= 1
                if not self._load_counts[address]:
                    del self._load_counts[address], self._loaded[address]
            self._loads_retired += 1


def _bytes_of(record: Record) -> np.ndarray:
    """Return the memory of a record from `new_record`, as an array of bytes."""
    return cast(Any, record).base.view(np.uint8)
