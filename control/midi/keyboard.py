"""Turning one port's keys into note events."""

from collections.abc import Iterable

from ...engine.command_queue import Event
from ...engine.core.events import event_types
from .channel import Channel
from .router import MidiRouter

_FIRST_NOTE_ID = event_types.NO_ID + 1  # far from any id that a user would choose


class Keyboard:
    """Starts, ends and moves the notes of one port.

    Each port, channel and key has a note id of its own. A note ends on the parts where it began,
    even if their channels or key ranges have changed since.
    """

    def __init__(self, router: MidiRouter, channels: list[Channel]) -> None:
        self._router, self._channels = router, channels
        self._first_note_id = _FIRST_NOTE_ID + (router.next_port_number() << 11)

    def _note_id(self, channel: int, key: int) -> int:
        """Return the note id of a key on a channel of this port."""
        return self._first_note_id + (channel << 7 | key)

    def note_on(
        self, channel: int, key: int, velocity: int, parts: list[int], is_member: bool
    ) -> None:
        """Start a note on those of `parts` whose key and velocity ranges include it.

        A note on an MPE member channel starts with that channel's bend, pressure and slide.
        """
        state, note_id = self._channels[channel], self._note_id(channel, key)
        playing = [part for part in parts if self._router.is_in_range(part, key, velocity)]
        if stale := [part for part in state.held_keys.get(key, ()) if part not in playing]:
            self._send_note_off(channel, key, stale)
        expression = [
            (event_types.BEND, state.bend * state.bend_semitones),
            (event_types.PRESSURE, state.pressure),
            (event_types.SLIDE, state.slide),
        ]
        for part in playing:
            events = [Event(kind, part, note_id, value) for kind, value in expression if is_member]
            events.append(Event(event_types.NOTE_ON, part, note_id, key, velocity))
            self._router.commands.send(events)
        state.held_keys[key] = playing

    def note_off(self, channel: int, key: int) -> None:
        """Release a key on the parts that play it."""
        self._send_note_off(channel, key, self._channels[channel].held_keys.pop(key, []))

    def all_notes_off(self, channels: Iterable[int]) -> None:
        """Release these channels' keys, oldest first, so that a mono part falls back to none."""
        for channel in channels:
            for key in list(self._channels[channel].held_keys):
                self.note_off(channel, key)

    def _send_note_off(self, channel: int, key: int, parts: list[int]) -> None:
        """Send a key's note-off event to each of these parts."""
        note_id = self._note_id(channel, key)
        events = [Event(event_types.NOTE_OFF, part, note_id, key) for part in parts]
        self._router.commands.send(events, ends=True)

    def express(self, channel: int, kind: int, value: float, key: int | None = None) -> None:
        """Send a bend, pressure or slide event to one held key, or else to all of a channel's."""
        held_keys = self._channels[channel].held_keys
        events = [
            Event(kind, part, self._note_id(channel, held_key), value)
            for held_key in (held_keys if key is None else [key])
            for part in held_keys.get(held_key, ())
        ]
        self._router.commands.send(events)
