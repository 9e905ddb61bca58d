"""Playing a MIDI file on one engine for each of its ports, and counting what each track plays."""

import collections
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...engine.core.midi import status
from ...engine.core.midi.status import CHANNELS
from ...engine.offline import look_ahead, rendering
from ...patches.parameters import PARTS
from ...patches.patch import Patch
from ...patches.routes import RESERVED_CONTROLLERS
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


class _Route(NamedTuple):
    """Where a channel's notes go."""

    manager: int  # the channel itself, unless it is a member of an MPE zone
    is_left_out: bool  # whether it holds drums, for which the user has chosen no part
    parts: list[tuple[int, Patch, str]]  # each with its patch, and the patch's name
    joining_patch: Patch | None  # that of its one part, if the part joins its notes


class _Port:
    """One of the file's ports, and the engine that plays it."""

    def __init__(self, index: int, router: MidiRouter, survey: Survey) -> None:
        self.index, self.router = index, router
        self.receiver, self.drums = MidiReceiver(router), DrumChannels(survey)
        self.route = functools.cache(self._find_route)
        self.note_range = functools.cache(router.note_range)

    def forget_routes(self) -> None:
        """Find each channel's route again, after a message that may have changed it."""
        self.route.cache_clear()
        self.note_range.cache_clear()

    def _find_route(self, channel: int) -> _Route:
        """Return a channel's route, as it is now."""
        router, manager = self.router, self.receiver.port.manager(channel)
        patches, values = router.parts.patches, router.parts.values
        is_chosen = channel in router.programs.named_parts or any(
            each["midi_channel"] == channel + 1 for each in values
        )
        is_left_out = channel in self.drums.channels and manager == channel and not is_chosen
        parts, joining_patch = router.parts_on_channel(self.receiver.port, channel), None
        if len(parts) == 1 and values[parts[0]]["phrasing"] == "on":
            is_struck = look_ahead.is_struck(patches[parts[0]], values[parts[0]]["articulation"])
            joining_patch = None if is_struck else patches[parts[0]]
        named = [(part, patches[part], patches[part].name) for part in parts]
        return _Route(manager, is_left_out, named, joining_patch)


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
                continue
            for port in self._ports_of(item):
                if isinstance(item, TempoChange):
                    yield time_s, functools.partial(port.router.parts.set_tempo, *item)
                elif isinstance(item, EndOfSequence):
                    yield time_s, port.receiver.port.release
                elif planned:
                    yield time_s, functools.partial(self._play_note, port, item, planned)
                elif _may_change_routes(item.data):
                    yield time_s, None
                    yield time_s, functools.partial(self._change_setup, port, item.data)
                elif not self._is_zero_breath(item):
                    events = [port.receiver.port.event(item.data)]
                    yield time_s, functools.partial(port.router.commands.send, events)
            planned = None

    def _joining_patch(self, channel_id: int) -> Patch | None:
        """Return the patch whose joins set a channel's timing, or None."""
        port, channel = divmod(channel_id, CHANNELS)
        return self._ports[port].route(channel).joining_patch

    def _ports_of(self, item: Item) -> list[_Port]:
        """Return the ports that an item is for."""
        if isinstance(item, Message) and item.port is not None:
            return [self._ports[item.port]] if item.port in self._ports else []
        if isinstance(item, Message) and item.data[0] != status.SYSEX:
            return [self._ports[min(self._ports)]]
        return list(self._ports.values())

    def _is_zero_breath(self, message: Message) -> bool:
        """Return whether a message is the breath of a channel whose breath is only ever 0."""
        data = message.data
        is_breath = data[0] & 0xF0 == status.CONTROL_CHANGE and data[1] == status.BREATH
        return is_breath and message.channel_id in self._survey.zero_breath_channels

    def _change_setup(self, port: _Port, data: bytes) -> None:
        """Send a message that may change where notes go. A drum channel gets no program."""
        port.drums.follow(data)
        port.forget_routes()
        if data[0] & 0xF0 != status.PROGRAM_CHANGE or not port.route(data[0] & 15).is_left_out:
            port.receiver.handle(data)
        if is_reset(data):
            port.router.programs.reset_programs()
        port.forget_routes()

    def _play_note(self, port: _Port, note: Message, planned: look_ahead.PlannedNote) -> None:
        """Send a note-on unless it is a drum's, and add it to its track's tally."""
        status_byte, key, velocity = note.data
        route = port.route(status_byte & 15)
        tally = self.tallies[note.track, port.index * CHANNELS + route.manager]
        if route.is_left_out:
            tally.left_out[DRUMS] += 1
            return
        is_played = False
        for part, patch, name in route.parts:
            keys, velocities = port.note_range(part)
            if key in keys and velocity in velocities:
                is_played, number = True, port.index * PARTS + part
                if not is_key_switch(patch, key):
                    tally.played[number, name] += 1
                    self.first_notes.setdefault(number, (note.track, name))
        if not is_played:
            tally.left_out[OUT_OF_RANGE if route.parts else NO_PART] += 1
        events = [look_ahead.announcement(planned), port.receiver.port.event(note.data)]
        port.router.commands.send(events)


def _may_change_routes(data: bytes) -> bool:
    """Return whether a message can choose a patch, drums or an MPE zone."""
    if data[0] & 0xF0 != status.CONTROL_CHANGE:
        return data[0] & 0xF0 in (status.PROGRAM_CHANGE, status.SYSEX)
    return data[1] in RESERVED_CONTROLLERS
