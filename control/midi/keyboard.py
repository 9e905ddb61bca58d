"""One port's notes. Each has an id, and ends on the parts where it began, whatever has changed."""

from collections.abc import Iterable

from ...engine.command_queue import Event
from ...engine.core.events import event_queue
from .channel import Channel
from .router import MidiRouter

_FIRST_ID = event_queue.NO_ID + 1  # far from any that a user would choose


class Keyboard:
    def __init__(self, desk: MidiRouter, channels: list[Channel]) -> None:
        self._desk, self._channels = desk, channels
        self._first_id = _FIRST_ID + (desk.next_port() << 11)

    def _id(self, channel: int, key: int) -> int:
        return self._first_id + (channel << 7 | key)

    def press(self, channel: int, key: int, velocity: int, parts: list[int], member: bool) -> None:
        state, note_id = self._channels[channel], self._id(channel, key)
        taking = [part for part in parts if self._desk.takes(part, key, velocity)]
        if left := [part for part in state.held.get(key, ()) if part not in taking]:
            self._end(channel, key, left)
        own = {
            event_queue.BEND: state.bend * state.bend_semitones,
            event_queue.PRESSURE: state.pressure,
            event_queue.SLIDE: state.slide,
        }
        for part in taking:
            first = [Event(kind, part, note_id, v) for kind, v in own.items()] if member else []
            self._desk.link.send([*first, Event(event_queue.NOTE_ON, part, note_id, key, velocity)])
        state.held[key] = taking

    def lift(self, channel: int, key: int) -> None:
        self._end(channel, key, self._channels[channel].held.pop(key, []))

    def lift_all(self, channels: Iterable[int]) -> None:
        """The first to be pressed lifts first, so that a mono note has none to fall back to."""
        for channel in channels:
            for key in list(self._channels[channel].held):
                self.lift(channel, key)

    def _end(self, channel: int, key: int, parts: list[int]) -> None:
        batch = [Event(event_queue.NOTE_OFF, part, self._id(channel, key), key) for part in parts]
        self._desk.link.send(batch, ends=True)

    def express(self, channel: int, kind: int, value: float, key: int | None = None) -> None:
        """Move one of a channel's held notes, or all."""
        held = self._channels[channel].held
        keys = held if key is None else [key]
        batch = [Event(kind, p, self._id(channel, k), value) for k in keys for p in held.get(k, ())]
        self._desk.link.send(batch)
