"""Playing a MIDI file on one engine for each of its ports, and counting what each track plays."""

import collections
import dataclasses
import functools
from collections.abc import Iterator, Sequence

from ...engine.core.midi import status
from ...engine.core.midi.status import CHANNELS
from ...engine.offline import look_ahead, rendering
from ...patches.parameters import PARTS
from ...patches.patch import Patch
from ..midi.receiver import MidiReceiver
from ..midi.router import MidiRouter
from .drums import DrumChannels
from .file import EndOfSequence, Item, Message, MidiFile, TempoChange
from .note_pairs import pair_notes
from .read_ahead import is_key_switch, read_ahead
from .survey import Survey, is_reset

# These are the reasons for which a note is left out.
DRUMS, NO_PART, OUT_OF_RANGE = "drums", "no part listens", "outside the part's range"


@dataclasses.dataclass
class TrackTally:
    """What became of the notes of one track on one channel, or in one MPE zone."""

    # The notes are counted by their part, from 0 and through all ports, and by their patch's name.
    played: collections.Counter[tuple[int, str]] = dataclasses.field(
        default_factory=collections.Counter
    )
    left_out: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter)


class _Port:
    """One of the file's ports, and the engine that plays it."""

    def __init__(self, index: int, router: MidiRouter, survey: Survey) -> None:
        self.index, self.router = index, router
        self.receiver, self.drums = MidiReceiver(router), DrumChannels(survey)

    def parts_on_channel(self, channel: int) -> list[int]:
        """Return the parts that a channel plays."""
        return self.router.parts_on_channel(self.receiver.port, channel)

    def leaves_out(self, channel: int) -> bool:
        """Return whether a channel holds drums, for which the user has chosen no part."""
        if channel not in self.drums.channels or self.receiver.port.manager(channel) != channel:
            return False
        is_wanted = any(v["midi_channel"] == channel + 1 for v in self.router.parts.values)
        return not (is_wanted or channel in self.router.programs.named_parts)


class ScorePlayer:
    """Turns a file into timed actions. `routers` has one for each of the survey's ports."""

    def __init__(self, file: MidiFile, survey: Survey, routers: Sequence[MidiRouter]) -> None:
        self._file, self._survey = file, survey
        self._ports = {
            number: _Port(index, router, survey)
            for index, (number, router) in enumerate(zip(survey.ports, routers, strict=True))
        }
        # By track, and by channel from 0 and through all ports.
        self.tallies: dict[tuple[int, int], TrackTally] = collections.defaultdict(TrackTally)
        self.first_notes: dict[int, tuple[int, str]] = {}  # each part's first track and patch

    def actions(self) -> Iterator[rendering.TimedAction]:
        """Yield each event as its time in seconds and a function that performs it."""
        planned = None
        items = pair_notes(self._file, self._survey.balances)
        for time_s, item in read_ahead(items, self._joining_patch):
            if isinstance(item, look_ahead.PlannedNote):
                planned = item
            else:
                yield time_s, functools.partial(self._perform, item, planned, time_s)
                planned = None

    def _joining_patch(self, channel_id: int) -> Patch | None:
        """Return the patch of the one part that plays a channel, if that part joins its notes."""
        port = self._ports[channel_id // CHANNELS]
        if len(parts := port.parts_on_channel(channel_id % CHANNELS)) != 1:
            return None
        patch, values = port.router.parts.patches[parts[0]], port.router.parts.values[parts[0]]
        is_struck = look_ahead.is_struck(patch, values["articulation"])
        return patch if values["phrasing"] == "on" and not is_struck else None

    def _perform(self, item: Item, planned: look_ahead.PlannedNote | None, time_s: float) -> None:
        """Act on one item. If it is a note-on, `planned` describes its note."""
        for port in self._ports_of(item):
            if isinstance(item, TempoChange):
                port.router.parts.set_tempo(*item)
            elif isinstance(item, EndOfSequence):
                port.receiver.port.release()
            elif not item.is_note_on:
                self._send(port, item, time_s)
            elif self._count_note(port, item):
                if planned:
                    look_ahead.announce(port.router.engine, planned)
                port.receiver.handle(item.data, time_s)

    def _ports_of(self, item: Item) -> list[_Port]:
        """Return the ports that an item is for."""
        if isinstance(item, Message) and item.port is not None:
            return [self._ports[item.port]] if item.port in self._ports else []
        if isinstance(item, Message) and item.data[0] != status.SYSEX:
            return [self._ports[min(self._ports)]]
        return list(self._ports.values())

    def _send(self, port: _Port, message: Message, time_s: float) -> None:
        """Send any message but a note-on, unless it has no use here."""
        data, kind = message.data, message.data[0] & 0xF0
        port.drums.follow(data)
        is_breath = kind == status.CONTROL_CHANGE and data[1] == status.BREATH
        if is_breath and message.channel_id in self._survey.zero_breath_channels:
            return
        if kind != status.PROGRAM_CHANGE or not port.leaves_out(data[0] & 15):
            port.receiver.handle(data, time_s)
        if is_reset(data):
            port.router.programs.reset_programs()

    def _count_note(self, port: _Port, note: Message) -> bool:
        """Add a note-on to its track's tally, and return whether to send it."""
        status_byte, key, velocity = note.data
        channel, router = status_byte & 15, port.router
        tally = self.tallies[
            note.track, port.index * CHANNELS + port.receiver.port.manager(channel)
        ]
        if port.leaves_out(channel):
            tally.left_out[DRUMS] += 1
            return False
        listening = port.parts_on_channel(channel)
        playing = [part for part in listening if router.plays_note(part, key, velocity)]
        if not playing:
            tally.left_out[OUT_OF_RANGE if listening else NO_PART] += 1
        for part in playing:
            patch, number = router.parts.patches[part], port.index * PARTS + part
            if not is_key_switch(patch, key):
                tally.played[number, patch.name] += 1
                self.first_notes.setdefault(number, (note.track, patch.name))
        return True
