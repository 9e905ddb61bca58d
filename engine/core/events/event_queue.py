"""Events on their way in: a ring from the control threads, then two queues sorted by time.

One queue counts in the engine's frames. The other counts in the system's time, which becomes a
frame only as it nears, so that no drift or stall of the device can change the order.
"""

import struct

from ....base.jit import Record, Records, array, kernel
from ..threads.cursor import Cursor
from ..threads.intrinsics import acquire, release

# A key's note takes its pitch from the tuning; an exact note's pitch is as given.
NOTE_ON, EXACT_NOTE_ON, NOTE_OFF, RELEASE_ALL, SILENCE, PANIC, GLIDE_FROM = range(7)
BEND, PRESSURE, SLIDE = range(7, 10)
SET, CONTROLLER, RETUNE, LOAD, TEMPO, BEAT, FADE_OUT = range(10, 17)
NO_ID = -(2**63)
EVERY_PART = -1
RING_SIZE = 8192
MAX_DELAYED = 32_768
MAX_ENDINGS = 2 * MAX_DELAYED  # an event that ends notes may wait until there are so many
_QUEUE_SIZE = MAX_ENDINGS + RING_SIZE  # so that delayed events never keep others out
_NEVER = 2**62


class TimedEvent(Record):
    kind: int
    part: int
    subject: int  # a note's id, an index, or the address of what is loaded
    value: float  # a pitch, a value, or a slot to load into
    velocity: float
    frame: int  # when it acts; 0 is as soon as it can
    by_clock: int  # whether `frame` is the system's time, in frames
    order: int  # of sending; this and the next are filled in on arrival
    delayed: int


SENT = struct.Struct("qqqddqq")  # the fields that a sender fills in


class _Heap(Record):
    heap: Records[TimedEvent] = array(TimedEvent, _QUEUE_SIZE)
    count: int


class EventQueue(Record):
    written: Cursor
    read: Cursor
    delayed_done: Cursor
    ring: Records[TimedEvent] = array(TimedEvent, RING_SIZE)
    by_frame: _Heap
    by_clock: _Heap
    current: TimedEvent
    origin: int  # the system's time at frame 0, in frames
    last_by_clock: int  # the frame at which such an event last acted


@kernel
def _earlier(event: Record, other: Record) -> bool:
    return event.frame < other.frame or (event.frame == other.frame and event.order < other.order)


@kernel
def receive(inbox: Record, frame: int, most_notes: int) -> None:
    """Sort what has arrived into the queues. Late events act at once, in order of arrival.

    A note is costly to start, so those past `most_notes` wait for the next block.
    """
    order, waiting = inbox.read.count, inbox.by_frame.count + inbox.by_clock.count
    end = min(acquire(inbox.written), order + _QUEUE_SIZE - waiting)
    while order < end:
        event = inbox.ring[order % RING_SIZE]
        early = event.frame - event.by_clock * inbox.origin > frame
        most_notes -= event.kind <= EXACT_NOTE_ON and not early
        if most_notes < 0:
            break
        event.order, event.delayed = order, event.frame > 0
        if not early:
            event.frame = frame
        _insert(inbox.by_clock if event.by_clock and early else inbox.by_frame, event)
        order += 1
    release(inbox.read, order)


@kernel
def _insert(queue: Record, event: Record) -> None:
    place = queue.count
    while place > 0 and _earlier(event, queue.heap[(place - 1) // 2]):
        queue.heap[place] = queue.heap[(place - 1) // 2]
        place = (place - 1) // 2
    queue.heap[place] = event
    queue.count += 1


@kernel
def _first_frame(queue: Record, origin: int) -> int:
    return queue.heap[0].frame - origin if queue.count else _NEVER


@kernel
def next_frame(inbox: Record) -> int:
    return min(_first_frame(inbox.by_frame, 0), _first_frame(inbox.by_clock, inbox.origin))


@kernel
def pop(inbox: Record, frame: int) -> Record:
    """The earliest event, valid until the next call."""
    plain, clocked = _first_frame(inbox.by_frame, 0), _first_frame(inbox.by_clock, inbox.origin)
    sooner = inbox.by_clock.heap[0].order < inbox.by_frame.heap[0].order
    queue = inbox.by_clock if clocked < plain or (clocked == plain and sooner) else inbox.by_frame
    inbox.current = queue.heap[0]
    _remove_first(queue)
    if inbox.current.by_clock:
        inbox.last_by_clock = frame
    release(inbox.delayed_done, inbox.delayed_done.count + inbox.current.delayed)
    return inbox.current


@kernel
def _remove_first(queue: Record) -> None:
    queue.count -= 1
    last, place = queue.heap[queue.count], 0
    while 2 * place + 1 < queue.count:
        child = 2 * place + 1
        if child + 1 < queue.count and _earlier(queue.heap[child + 1], queue.heap[child]):
            child += 1
        if not _earlier(queue.heap[child], last):
            break
        queue.heap[place] = queue.heap[child]
        place = child
    queue.heap[place] = last


@kernel
def covers(event: Record, part: int) -> bool:
    return event.part == EVERY_PART or event.part == part
