"""Reading ahead in a MIDI file, to learn each note's length and to start its join in time.

Only a short stretch of the file is held at once, so a long file needs no more memory.
"""

import collections
import dataclasses
import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from ...engine.core.midi.status import SYSEX
from ...engine.core.performer.key_switches import AUTO_KEY
from ...engine.offline import look_ahead
from ...engine.offline.look_ahead import HORIZON_S, MAX_LEAD_S, PlannedNote
from ...models.instrument.limits import MAX_ARTICULATIONS
from ...patches.patch import Patch
from .file import Item, Message

_MAX_PENDING = 20_000  # A denser stretch is read less far ahead.
_RECENT_NOTES = 8
_KEY_SWITCHES = range(AUTO_KEY, AUTO_KEY + MAX_ARTICULATIONS + 1)


@dataclasses.dataclass
class _Entry:
    """An item of the file that has been read and not yet passed on."""

    time_s: float
    item: Item
    lead_s: float = 0.0  # how early it is played
    note: "_Note | None" = None  # the note that it starts


@dataclasses.dataclass
class _Note:
    """A note of the file. Its end, and the start of the next, are infinite until they are read."""

    start: _Entry
    earlier: list["_Note"]  # the notes that came just before it on its channel
    setup: list[_Entry]  # its channel's other messages at its start, such as a bend, which move too
    key_switch: tuple[float, int] | None  # the time and key of its channel's latest
    end: _Entry | None = None
    next_start_s: float = math.inf

    @property
    def span_s(self) -> tuple[float, float]:
        """The start and the end, as they are written."""
        return self.start.time_s, self.end.time_s if self.end else math.inf


def read_ahead(
    items: Iterable[tuple[float, Item]], patch_on_channel: Callable[[int], Patch | None]
) -> Iterator[tuple[float, Item | PlannedNote]]:
    """Yield a file's timed items in order, with a `PlannedNote` before each note-on.

    `patch_on_channel` takes a `channel_id`. It returns the patch whose joins set that channel's
    timing, or None to leave its timing as it is written.
    """
    ready: list[tuple[float, int, _Entry]] = []
    waiting: collections.deque[_Entry] = collections.deque()

    def flush(before_s: float) -> Iterator[tuple[float, Item | PlannedNote]]:
        while ready and ready[0][0] < before_s:
            time_s, _, entry = heapq.heappop(ready)
            if entry.note:
                start_s, end_s = entry.note.span_s
                gap_s = entry.note.next_start_s - end_s if entry.note.end else 0.0
                yield time_s, PlannedNote(time_s, end_s, end_s - start_s, gap_s)
            yield time_s, entry.item

    def release(before_s: float) -> None:
        while waiting and waiting[0].time_s < before_s:
            entry = waiting.popleft()
            heapq.heappush(ready, (entry.time_s - entry.lead_s, next(order), entry))

    order = itertools.count()
    for entry in _with_notes_paired(items):
        if entry.note and isinstance(entry.item, Message):
            _start_join_early(entry.note, patch_on_channel(entry.item.channel_id))
        waiting.append(entry)
        release(entry.time_s - MAX_LEAD_S)
        yield from flush(entry.time_s - 2 * MAX_LEAD_S)
    release(math.inf)
    yield from flush(math.inf)


def is_key_switch(patch: Patch, key: int) -> bool:
    """Return whether a key chooses one of a patch's articulations, and so makes no sound."""
    if key not in _KEY_SWITCHES:
        return False
    return len(patch.articulations) > 1 and key <= AUTO_KEY + len(patch.articulations)


def _start_join_early(note: _Note, patch: Patch | None) -> None:
    """Move a note's start earlier if it joins others, and the ends of those with it."""
    joined = [each for each in note.earlier if look_ahead.is_join(each.span_s, note.span_s)]
    note.earlier = []  # Otherwise each note would keep all those before it in memory.
    if patch and joined and not _is_held_back_by_key_switch(note, patch):
        lead_s = min(look_ahead.lead_s(patch, each.span_s, note.span_s) for each in joined)
        for entry in (note.start, *note.setup, *(each.end for each in joined if each.end)):
            entry.lead_s = max(entry.lead_s, lead_s)


def _is_held_back_by_key_switch(note: _Note, patch: Patch) -> bool:
    """Return whether an early start could overtake a key switch, or the switch chose to pluck."""
    if not note.key_switch:
        return False
    time_s, key = note.key_switch
    chosen = dict(enumerate(patch.articulations, AUTO_KEY + 1)).get(key)
    return note.start.time_s - time_s <= MAX_LEAD_S or look_ahead.is_struck(patch, chosen)


def _with_notes_paired(items: Iterable[tuple[float, Item]]) -> Iterator[_Entry]:
    """Yield each item once the file has been read HORIZON_S past it."""
    pending: collections.deque[_Entry] = collections.deque()
    sounding: dict[tuple[int, int], _Note] = {}
    recent: dict[int, collections.deque[_Note]] = collections.defaultdict(
        lambda: collections.deque(maxlen=_RECENT_NOTES)
    )
    setups: dict[int, list[_Entry]] = collections.defaultdict(list)
    key_switches: dict[int, tuple[float, int]] = {}
    for time_s, item in items:
        pending.append(entry := _Entry(time_s, item))
        if isinstance(item, Message) and item.data[0] < SYSEX:
            channel, key = item.channel_id, item.data[1]
            if setups[channel] and setups[channel][0].time_s < time_s:
                setups[channel] = []
            if not item.is_note:
                setups[channel].append(entry)
            elif ended := sounding.pop((channel, key), None):
                ended.end = entry
            if item.is_note_on and key in _KEY_SWITCHES:
                key_switches[channel] = time_s, key
            elif item.is_note_on:
                for other in recent[channel]:
                    if other.start.time_s + 0.04 < time_s:
                        other.next_start_s = min(other.next_start_s, time_s)
                earlier, setup = list(recent[channel]), list(setups[channel])
                entry.note = _Note(entry, earlier, setup, key_switches.get(channel))
                sounding[channel, key] = entry.note
                recent[channel].append(entry.note)
        while pending[0].time_s < time_s - HORIZON_S or len(pending) > _MAX_PENDING:
            yield pending.popleft()
    yield from pending
