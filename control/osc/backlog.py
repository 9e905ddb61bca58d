"""Messages that have come but not yet acted. In a flood, the least needed give way."""

import collections
import functools
import itertools
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...base.errors import VaparError
from ...patches import parameters
from . import patterns
from .network import Datagrams, Peer
from .packets import Message

MERGING_FROM = 2_048
MOST = 16_384
MOST_ENDINGS = 4 * MOST
PART = re.compile(r"/part/([0-9]{1,9})(/.*)", re.DOTALL)
_KINDS = (  # the addresses of each field of `_Kind`
    {"/note/off", "/panic"},
    {"/note/on", "/note/hz"},
    {"/param/pedal", "/param/sostenuto"},
    {"/midi"},
    {"/latent", "/tempo", *(f"/param/{p.name}" for p in parameters.TABLE if p.continuous)},
    {"/note/bend", "/note/pressure", "/note/slide"},
)


@dataclass(slots=True)
class Entry:
    message: Message
    peer: Peer
    last: bool = True  # of its packet
    is_due: bool = False  # it has waited for its timetag already


class _Kind(NamedTuple):
    ending: bool = False
    note: bool = False  # an ending if its velocity is 0
    pedal: bool = False  # an ending if it lifts
    midi: bool = False
    value: bool = False
    touch: bool = False


@functools.lru_cache(4096)
def _kind(address: str) -> _Kind:
    if patterns.is_pattern(address):  # matching waits until later, so only the end is looked at
        tail = "/" + address.rpartition("/")[2]
        lasts = [[each[each.rindex("/") :] for each in kind] for kind in _KINDS[:3]]
        try:
            return _Kind(*(bool(patterns.select(tail, names)) for names in lasts))
        except VaparError:
            return _Kind()
    plain = prefixed[2] if (prefixed := PART.fullmatch(address)) else address
    return _Kind(*(plain in kind for kind in _KINDS))


def ends_notes(message: Message) -> bool:
    """Whether losing it could leave a note stuck."""
    kind, given = _kind(message.address[: patterns.LONGEST + 1]), message.arguments
    if kind.midi:
        return _midi_ends(given[0] if given and isinstance(given[0], bytes) else given)
    first, second = (n if isinstance(n, int | float) else 1 for n in (*given, 1, 1)[:2])
    return kind.ending or (kind.note and second <= 0) or (kind.pedal and first < 0.5)


def _midi_ends(data: Any) -> bool:
    if not data or not all(isinstance(byte, int | float) for byte in data):
        return False
    first, number, value = (*data, 0, 0)[:3]
    control = 0xB0 <= first < 0xC0 and ((number in (64, 66) and value < 64) or number >= 120)
    return 0x80 <= first < 0x90 or (0x90 <= first < 0xA0 and not value) or control or first == 0xFF


class Backlog:
    """Once it is long, a new value cancels an older one for the same control. Once it is half
    full, other values are dropped; once it is full, all but what ends notes."""

    def __init__(self) -> None:
        # By a number of its own or, if a later value may cancel it, by its control.
        self.entries: collections.OrderedDict[object, Entry] = collections.OrderedDict()
        self.merged = self.dropped = 0
        self._numbers = itertools.count()

    def thin(self, datagrams: Datagrams) -> Datagrams:
        """Merge values before they are even read, since reading alone can fall behind a flood, and
        the system would then drop packets blindly."""
        if len(self.entries) + len(datagrams) < MERGING_FROM:
            return datagrams
        kept, seen = [], set[object]()
        for datagram in reversed(datagrams):
            packet = datagram[0]
            address = packet[: packet.find(0)]
            key = address, len(packet)
            if key not in seen and (whole := packet[:-4]) not in seen:
                kept.append(datagram)
                kind = _kind(address[: patterns.LONGEST + 1].decode(errors="replace"))
                if (kind.value or kind.touch) and b",\0" not in packet[: len(address) + 8]:
                    seen.add(key if kind.value else whole)
        self.merged += len(datagrams) - len(kept)
        return kept[::-1]

    def add(self, entry: Entry) -> None:
        message, length = entry.message, len(self.entries)
        key: object = next(self._numbers)
        if length >= MERGING_FROM and not entry.peer.connection:  # a TCP sender is made to wait
            kind = _kind(message.address[: patterns.LONGEST + 1])
            is_value = (kind.value or kind.touch) and message.arguments
            if is_value and message.time_s is None:
                key = message.address, len(message.arguments), kind.touch and message.arguments[0]
            if self.entries.pop(key, None):
                self.merged += 1
            elif length >= (MOST // 2 if is_value else MOST) and not ends_notes(message):
                self.dropped += 1
                return
        self.entries[key] = entry

    def take(self) -> Entry:
        return self.entries.popitem(last=False)[1]

    def put_back(self, entries: list[Entry]) -> None:
        for entry in reversed(entries):
            self.entries[key := next(self._numbers)] = entry
            self.entries.move_to_end(key, last=False)
