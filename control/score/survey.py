"""A first pass over a MIDI file, which finds what playing it must know in advance."""

import collections
import dataclasses

from ...engine.core.midi import status, sysex
from .file import Message, MidiFile
from .note_pairs import KeyBalance


@dataclasses.dataclass
class Survey:
    """What a file holds. A channel is a `Message.channel_id`."""

    length_s: float = 0.0
    note_channels: set[int] = dataclasses.field(default_factory=set)
    has_reset: bool = False  # whether it has a GM, GS or XG reset
    has_programs: bool = False
    zero_breath_channels: set[int] = dataclasses.field(default_factory=set)  # CC 2 is always 0.
    balances: dict[tuple[int, int], KeyBalance] = dataclasses.field(  # by channel and key
        default_factory=lambda: collections.defaultdict(KeyBalance)
    )

    @property
    def ports(self) -> list[int]:
        """The ports that play notes, in order. A file with no notes has port 0."""
        return sorted({channel // status.CHANNELS for channel in self.note_channels}) or [0]


def survey(file: MidiFile) -> Survey:
    """Read a whole file. Any damage in it raises `VaparError` here."""
    found, blown_channels = Survey(), set[int]()
    for found.length_s, item in file:
        if not isinstance(item, Message):
            continue
        data, kind = item.data, item.data[0] & 0xF0
        if kind in (status.NOTE_ON, status.NOTE_OFF):
            found.balances[item.channel_id, data[1]].count(found.length_s, item.is_note_on)
            if item.is_note_on:
                found.note_channels.add(item.channel_id)
        elif kind == status.CONTROL_CHANGE and data[1] == status.BREATH:
            (blown_channels if data[2] else found.zero_breath_channels).add(item.channel_id)
        found.has_programs |= kind == status.PROGRAM_CHANGE
        found.has_reset |= is_reset(data)
    found.zero_breath_channels &= found.note_channels - blown_channels
    return found


def is_reset(data: bytes) -> bool:
    """Return whether a whole message is a GM, GS or XG reset."""
    return data[0] == status.SYSEX and sysex.is_reset(data[1:], len(data) - 2)
