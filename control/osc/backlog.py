"""The queue of messages that have arrived but not yet acted, and what it sheds in a flood."""

import collections
import functools
import itertools
from dataclasses import dataclass

from . import patterns, routing
from .addresses import ADDRESSES
from .network import Datagrams, Peer
from .note_endings import ends_notes
from .packets import Message
from .schema import UnderLoad

# These thresholds are lengths of the queue, in messages.
MERGE_THRESHOLD = 2_048  # Values merge from here, and senders on a stream are made to wait.
DROP_VALUES_THRESHOLD = 8_192  # Values that cannot merge are dropped from here.
DROP_ALL_THRESHOLD = 16_384  # Every message that ends no note is dropped from here.
STOP_READING_THRESHOLD = 65_536  # The server reads no socket from here.


@dataclass(slots=True)
class PendingMessage:
    """A message that waits to be dispatched, with its sender."""

    message: Message
    peer: Peer
    ends_packet: bool = True  # whether it is the last message of its packet
    is_due: bool = False  # whether it has already waited for its timetag, or need not


@functools.lru_cache(4096)
def _policy_of(path: str) -> UnderLoad:
    """Return a path's policy under load. Patterns and unknown paths are never merged.

    Callers cut the path, so that the cache cannot fill with long strings.
    """
    address = ADDRESSES.get(routing.split_part(path)[1])
    return address.under_load if address else UnderLoad.QUEUE


class Backlog:
    """A first-in, first-out queue that merges and then drops messages as it grows.

    Only the server's thread changes it.
    """

    def __init__(self) -> None:
        # The key is a serial number or, for a value that a newer one may replace, its control.
        self.entries: collections.OrderedDict[object, PendingMessage] = collections.OrderedDict()
        self.merged = self.dropped = 0
        self._serials = itertools.count()

    def merge_datagrams(self, datagrams: Datagrams) -> Datagrams:
        """Return the datagrams, without the values that later ones replace if there is a flood.

        The packets are not decoded, because decoding alone can fall behind a flood, and the
        operating system would then drop packets of any kind.
        """
        if len(self.entries) + len(datagrams) < MERGE_THRESHOLD:
            return datagrams
        kept, replaced = [], set[object]()
        for datagram in reversed(datagrams):
            packet = datagram[0]
            path = packet[: packet.find(0)]
            control_key = path, len(packet)
            # All but the last four bytes, which are the value, name a control of one note.
            if control_key not in replaced and (note_key := packet[:-4]) not in replaced:
                kept.append(datagram)
                policy = _policy_of(path[: patterns.MAX_LENGTH + 1].decode(errors="replace"))
                # A message with an empty list of type tags is a query, and replaces nothing.
                if policy is not UnderLoad.QUEUE and b",\0" not in packet[: len(path) + 8]:
                    replaced.add(control_key if policy is UnderLoad.MERGE else note_key)
        self.merged += len(datagrams) - len(kept)
        return kept[::-1]

    def add(self, entry: PendingMessage) -> None:
        """Append a message. In a flood, it may replace an older value or be dropped."""
        message, length = entry.message, len(self.entries)
        key: object = next(self._serials)
        # A sender on a stream is made to wait instead, so it loses nothing.
        if length >= MERGE_THRESHOLD and not entry.peer.connection:
            policy = _policy_of(message.address[: patterns.MAX_LENGTH + 1])
            is_value = policy is not UnderLoad.QUEUE and bool(message.arguments)
            if is_value and message.time_s is None:
                note_id = message.arguments[0] if policy is UnderLoad.MERGE_BY_NOTE else None
                key = message.address, len(message.arguments), note_id
            drop_threshold = DROP_VALUES_THRESHOLD if is_value else DROP_ALL_THRESHOLD
            if self.entries.pop(key, None):
                self.merged += 1
            elif length >= drop_threshold and not ends_notes(message):
                self.dropped += 1
                return
        self.entries[key] = entry

    def pop(self) -> PendingMessage:
        """Remove and return the oldest message."""
        return self.entries.popitem(last=False)[1]

    def push_front(self, entries: list[PendingMessage]) -> None:
        """Put messages at the head of the queue, in their order."""
        for entry in reversed(entries):
            self.entries[key := next(self._serials)] = entry
            self.entries.move_to_end(key, last=False)
