"""The event queue: a ring from the control threads, then two heaps that sort events by time.

One heap counts in the engine's frames. The other counts in the system's time, which becomes a
frame only as it nears, so that no drift or stall of the device can change the order of events.
All here runs on the audio thread.
"""

from ....base.jit import Record, Records, array, kernel
from ..threads.cursor import Cursor
from ..threads.intrinsics import acquire, release
from .event_types import TimedEvent, starts_note

RING_SIZE = 8192
MAX_DELAYED = 32_768  # So many events may wait for their time.
MAX_DELAYED_ENDINGS = 2 * MAX_DELAYED  # An event that ends notes is accepted up to this count.
_HEAP_SIZE = MAX_DELAYED_ENDINGS + RING_SIZE  # Delayed events then never keep others out.
NEVER = 2**62  # a frame that never comes


class _Heap(Record):
    """A binary heap of events, with the earliest first."""

    events: Records[TimedEvent] = array(TimedEvent, _HEAP_SIZE)
    count: int


class EventQueue(Record):
    """The events that have been sent and have not yet acted."""

    written: Cursor
    read: Cursor
    handled: Cursor  # Of so many events, all but the delayed ones have acted.
    delayed_done: Cursor  # how many delayed events have acted
    ring: Records[TimedEvent] = array(TimedEvent, RING_SIZE)
    by_frame: _Heap
    by_clock: _Heap
    popped: TimedEvent  # what `pop` returned last
    clock_origin: int  # the system's time at the engine's frame 0, in frames
    last_clock_event_frame: int  # when an event that was timed by the system's clock last acted


@kernel
def receive(queue: EventQueue, frame: int, max_notes: int) -> None:
    """Move the ring's events into the heaps. Late events act at `frame`, in order of arrival.

    A note is costly to start, so after `max_notes` that are due, the rest wait for the next block.
    """
    order, waiting = queue.read.count, queue.by_frame.count + queue.by_clock.count
    end = min(acquire(queue.written), order + _HEAP_SIZE - waiting)
    while order < end:
        event = queue.ring[order % RING_SIZE]
        is_early = event.frame - event.by_clock * queue.clock_origin > frame
        max_notes -= starts_note(event) and not is_early
        if max_notes < 0:
            break
        event.order, event.is_delayed = order, event.frame > 0
        if not is_early:
            event.frame = frame
        _insert(queue.by_clock if event.by_clock and is_early else queue.by_frame, event)
        order += 1
    release(queue.read, order)


@kernel
def next_frame(queue: EventQueue) -> int:
    """Return the frame of the earliest event, or a frame that never comes if there is none."""
    return min(_first_frame(queue.by_frame, 0), _first_frame(queue.by_clock, queue.clock_origin))


@kernel
def pop(queue: EventQueue, frame: int) -> TimedEvent:
    """Remove the earliest event, which acts at `frame`. The result is valid until the next call."""
    plain = _first_frame(queue.by_frame, 0)
    clocked = _first_frame(queue.by_clock, queue.clock_origin)
    sent_first = queue.by_clock.events[0].order < queue.by_frame.events[0].order
    is_clocked = clocked < plain or (clocked == plain and sent_first)
    heap = queue.by_clock if is_clocked else queue.by_frame
    queue.popped = heap.events[0]
    _remove_first(heap)
    if queue.popped.by_clock:
        queue.last_clock_event_frame = frame
    release(queue.delayed_done, queue.delayed_done.count + queue.popped.is_delayed)
    return queue.popped


@kernel
def _first_frame(heap: _Heap, origin: int) -> int:
    """Return the engine's frame of a heap's first event. The heap's time is `origin` at frame 0."""
    return heap.events[0].frame - origin if heap.count else NEVER


@kernel
def _is_earlier(event: TimedEvent, other: TimedEvent) -> bool:
    """Return whether an event acts before another. At one frame, the first sent acts first."""
    return event.frame < other.frame or (event.frame == other.frame and event.order < other.order)


@kernel
def _insert(heap: _Heap, event: TimedEvent) -> None:
    """Copy an event into a heap."""
    index = heap.count
    while index > 0 and _is_earlier(event, heap.events[(index - 1) // 2]):
        heap.events[index] = heap.events[(index - 1) // 2]
        index = (index - 1) // 2
    heap.events[index] = event
    heap.count += 1


@kernel
def _remove_first(heap: _Heap) -> None:
    """Remove a heap's earliest event."""
    heap.count -= 1
    last, index = heap.events[heap.count], 0
    while 2 * index + 1 < heap.count:
        child = 2 * index + 1
        if child + 1 < heap.count and _is_earlier(heap.events[child + 1], heap.events[child]):
            child += 1
        if not _is_earlier(heap.events[child], last):
            break
        heap.events[index] = heap.events[child]
        index = child
    heap.events[index] = last
