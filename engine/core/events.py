"""Events on their way in: a ring from the control threads, then a queue sorted by time."""

import numpy as np

from ...voices.jit import Record, kernel, record_dtype
from .ring import CURSOR
from .system import acquire, release

NOTE_ON, NOTE_OFF, RELEASE_ALL, SILENCE, PANIC, SET, LOAD, FADE_OUT, DROPPED = range(9)
NO_ID = -(2**63)
EVERY_PART = -1
RING_SIZE = 8192
MAX_DELAYED = 32_768
_QUEUE_SIZE = MAX_DELAYED + RING_SIZE  # so that delayed events never keep others out

EVENT = record_dtype(
    ("kind", np.int64),
    ("frame", np.int64),  # when it acts; 0 is as soon as it can
    ("part", np.int64),
    ("subject", np.int64),  # a note's id, a parameter's index or the address of what is loaded
    ("value", np.float64),  # a pitch, a parameter's value or a slot to load into
    ("velocity", np.float64),
    ("order", np.int64),  # of sending; this and the next are filled in on arrival
    ("delayed", np.int64),
)
INBOX = record_dtype(
    ("written", CURSOR),
    ("read", CURSOR),
    ("settled", CURSOR),  # every undelayed event before this has acted
    ("delayed_done", CURSOR),
    ("ring", EVENT, RING_SIZE),
    ("queue", EVENT, _QUEUE_SIZE),  # a binary heap
    ("current", EVENT),
    ("queued", np.int64),
)


@kernel
def push(inbox: Record, events: np.ndarray) -> bool:
    """Control threads, one at a time: add all of the events, or none if they do not fit."""
    written = inbox.written.count
    if written + len(events) - acquire(inbox.read) > RING_SIZE:
        return False
    for index in range(len(events)):
        inbox.ring[(written + index) % RING_SIZE] = events[index]
    release(inbox.written, written + len(events))
    return True


@kernel
def _earlier(event: Record, other: Record) -> bool:
    return event.frame < other.frame or (event.frame == other.frame and event.order < other.order)


@kernel
def receive(inbox: Record, frame: int) -> None:
    """Sort what has arrived into the queue."""
    first = inbox.read.count
    end = min(acquire(inbox.written), first + _QUEUE_SIZE - inbox.queued)
    for order in range(first, end):
        event = inbox.ring[order % RING_SIZE]
        event.order, event.delayed, event.frame = order, event.frame > 0, max(event.frame, frame)
        place = inbox.queued
        while place > 0 and _earlier(event, inbox.queue[(place - 1) // 2]):
            inbox.queue[place] = inbox.queue[(place - 1) // 2]
            place = (place - 1) // 2
        inbox.queue[place] = event
        inbox.queued += 1
    release(inbox.read, end)


@kernel
def next_frame(inbox: Record) -> int:
    return inbox.queue[0].frame if inbox.queued else 2**62


@kernel
def pop(inbox: Record) -> Record:
    """The earliest event, valid until the next call."""
    inbox.current = inbox.queue[0]
    inbox.queued -= 1
    last, place = inbox.queue[inbox.queued], 0
    while 2 * place + 1 < inbox.queued:
        child = 2 * place + 1
        if child + 1 < inbox.queued and _earlier(inbox.queue[child + 1], inbox.queue[child]):
            child += 1
        if not _earlier(inbox.queue[child], last):
            break
        inbox.queue[place] = inbox.queue[child]
        place = child
    inbox.queue[place] = last
    release(inbox.delayed_done, inbox.delayed_done.count + inbox.current.delayed)
    return inbox.current


@kernel
def drop_notes(inbox: Record, panic: Record) -> None:
    """Cancel the notes that were sent before a panic and are still to come."""
    for place in range(inbox.queued):
        event = inbox.queue[place]
        if event.kind == NOTE_ON and event.order < panic.order and covers(panic, event.part):
            event.kind = DROPPED


@kernel
def covers(event: Record, part: int) -> bool:
    return event.part == EVERY_PART or event.part == part
