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
from .file import EndOfSequence, Item, Message

_MAX_PENDING = 20_000  # A denser stretch is read less far ahead.
_RECENT_NOTES = 8
_CHORD_S = 0.04  # Notes that start within this time do not follow one another.
_KEY_SWITCHES = range(AUTO_KEY, AUTO_KEY + MAX_ARTICULATIONS + 1)


@dataclasses.dataclass(slots=True)
class _Entry:
    """An item of the file that has been read and not yet passed on."""

    time_s: float
    item: Item
    lead_s: float = 0.0  # how early it is played
    note: "_Note | None" = None  # the note that it starts


@dataclasses.dataclass(slots=True)
class _Note:
    """A note of the file. Its end, and the start of the next, are infinite until they are read."""

    start: _Entry
    earlier: list["_Note"]  # the notes that came just before it on its channel
    setup: list[_Entry]  # its channel's other messages at its start, such as a bend, which move too
    key_switch: tuple[float, int] | None  # the time and key of its channel's latest
    span_s: tuple[float, float]  # the start and the end, as they are written
    end: _Entry | None = None
    next_start_s: float = math.inf


def read_ahead(
    items: Iterable[tuple[float, Item]], patch_on_channel: Callable[[int], Patch | None]
) -> Iterator[tuple[float, Item | PlannedNote]]:
    """Yield a file's timed items in order, with a `PlannedNote` before each note-on.

    `patch_on_channel` takes a `channel_id`. It returns the patch whose joins set that channel's
    timing, or None to leave its timing as it is written.
    """
    ready: list[tuple[float, int, _Entry]] = []
    waiting: collections.deque[_Entry] = collections.deque()
    order, last = itertools.count(), _Entry(math.inf, EndOfSequence())
    for entry in itertools.chain(_with_notes_paired(items), [last]):
        if entry.note and entry.note.earlier and isinstance(entry.item, Message):
            _start_join_early(entry.note, patch_on_channel(entry.item.channel_id))
        # A later note can still move an entry, until it is MAX_LEAD_S old.
        while waiting and waiting[0].time_s < entry.time_s - MAX_LEAD_S:
            settled = waiting.popleft()
            heapq.heappush(ready, (settled.time_s - settled.lead_s, next(order), settled))
        waiting.append(entry)
        while ready and ready[0][0] < entry.time_s - 2 * MAX_LEAD_S:
            time_s, _, due = heapq.heappop(ready)
            if due.note:
                start_s, end_s = due.note.span_s
                gap_s = due.note.next_start_s - end_s if due.note.end else 0.0
                yield time_s, PlannedNote(time_s, end_s, end_s - start_s, gap_s)
            yield time_s, due.item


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
    recent: dict[int, list[_Note]] = collections.defaultdict(list)
    setups: dict[int, list[_Entry]] = collections.defaultdict(list)
    key_switches: dict[int, tuple[float, int]] = {}
    for time_s, item in items:
        pending.append(entry := _Entry(time_s, item))
        if isinstance(item, Message) and item.data[0] < SYSEX:
            channel, key = item.channel_id, item.data[1]
            setup = setups[channel]
            if setup and setup[0].time_s < time_s:
                setup.clear()
            if not item.is_note:
                setup.append(entry)
            elif ended := sounding.pop((channel, key), None):
                ended.end, ended.span_s = entry, (ended.span_s[0], time_s)
            if key in _KEY_SWITCHES and item.is_note_on:
                key_switches[channel] = time_s, key
            elif item.is_note_on:
                earlier = _still_to_join(recent[channel], time_s)
                switch, span_s = key_switches.get(channel), (time_s, math.inf)
                sounding[channel, key] = entry.note = _Note(
                    entry, earlier, setup[:], switch, span_s
                )
                recent[channel] = [*earlier[1 - _RECENT_NOTES :], entry.note]
        while pending[0].time_s < time_s - HORIZON_S or len(pending) > _MAX_PENDING:
            yield pending.popleft()
    yield from pending


def _still_to_join(notes: list[_Note], time_s: float) -> list[_Note]:
    """Tell a channel's recent notes that another starts. Return those that may still matter."""
    kept = []
    for note in notes:
        if note.next_start_s == math.inf and note.span_s[0] + _CHORD_S < time_s:
            note.next_start_s = time_s
        if note.next_start_s == math.inf or note.span_s[1] >= time_s - look_ahead.JOIN_GAP_S:
            kept.append(note)
    return kept
