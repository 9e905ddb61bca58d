"""Giving each note of a file its own note-off, and a length that can be heard.

A live keyboard's note-off always ends its key. In a file, a repeated note may start before the
note-off of the one before it, and must then last until its own.
"""

import collections
import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping

from ...engine.core.midi import status
from .file import EndOfSequence, Item, Message

# A note that is shorter than the first time was written with no length, and gets the second.
_NO_LENGTH_S, _SHORT_NOTE_S = 0.01, 0.1


@dataclasses.dataclass
class KeyBalance:
    """How the note-ons and note-offs of one key of one channel add up, over a whole file."""

    unended: int = 0
    ended_s: float = -math.inf  # the last time at which every note so far had been ended
    reversed_pairs: int = 0  # how often a note-on followed a spare note-off at the same time
    _spare_off_s: float = -math.inf

    def count(self, time_s: float, is_note_on: bool) -> None:
        """Take account of the key's next message."""
        if is_note_on:
            self.unended += 1
            self.reversed_pairs += self._spare_off_s == time_s
            self._spare_off_s = -math.inf
        elif self.unended:
            self.unended -= 1
            self.ended_s = self.ended_s if self.unended else time_s
        else:
            self._spare_off_s = time_s

    @property
    def has_reversed_pairs(self) -> bool:
        """Whether its notes of no length have their note-off first, as some programs sort them."""
        return self.unended > 0 and self.reversed_pairs > 0


@dataclasses.dataclass
class _Key:
    """One key, at the present place in the file."""

    unended: int = 0
    on_s: float = -math.inf
    spare_off_s: float = -math.inf
    late_off: Message | None = None  # the note-off that waits until its note has been heard


def pair_notes(
    items: Iterable[tuple[float, Item]], balances: Mapping[tuple[int, int], KeyBalance]
) -> Iterator[tuple[float, Item]]:
    """Yield a file's items, without the note-offs that would cut a later note of their key.

    From where a key's note-offs no longer add up, any of them ends the key, so that none sticks.
    """
    keys: dict[tuple[int, int], _Key] = collections.defaultdict(_Key)
    late: collections.deque[tuple[float, _Key, Message]] = collections.deque()

    def end_later(key: _Key, message: Message) -> None:
        off = bytes([status.NOTE_OFF | message.data[0] & 15, message.data[1], 0])
        key.late_off = message._replace(data=off)
        late.append((time_s + _SHORT_NOTE_S, key, key.late_off))

    delay_s = 0.0  # A sequence that ends on a note of no length is made longer.
    for written_s, item in items:
        time_s = written_s + delay_s
        while late and (late[0][0] <= time_s or isinstance(item, EndOfSequence)):
            off_s, key, off = late.popleft()
            if key.late_off is off:
                yield off_s, off
                delay_s, time_s = delay_s + max(off_s - time_s, 0), max(off_s, time_s)
        if isinstance(item, EndOfSequence):
            keys.clear()
        if not (isinstance(item, Message) and item.is_note):
            yield time_s, item
            continue
        key, balance = keys[item.channel_id, item.data[1]], balances[item.channel_id, item.data[1]]
        if item.is_note_on:
            key.on_s, key.late_off = time_s, None
            if key.spare_off_s == time_s and balance.has_reversed_pairs:
                end_later(key, item)
            else:
                key.unended += 1
            key.spare_off_s = -math.inf
            yield time_s, item
        elif not key.unended:
            key.spare_off_s = time_s
        else:
            key.unended = key.unended - 1 if written_s <= balance.ended_s else 0
            if not key.unended and time_s - key.on_s < _NO_LENGTH_S:
                end_later(key, item)
            elif not key.unended:
                yield time_s, item
