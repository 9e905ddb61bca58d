"""Tracking the notes and pedals that a client holds, so as to release them if it vanishes."""

from ...engine.core.midi import status
from ..osc import routing
from ..osc.note_endings import NOTE_ROLES, midi_bytes
from ..osc.packets import Message
from ..osc.schema import NoteRole

_MAX_HELD = 4_096  # far more notes than can sound


class HeldNotes:
    """For each note and pedal that one client holds down, the message that releases it."""

    def __init__(self) -> None:
        self._releases: dict[object, Message] = {}

    def track(self, message: Message) -> None:
        """Take account of a message that the client sends. Its arguments are not yet checked."""
        path, arguments, _ = message
        # Only the end of the path is compared, so that a pattern of parts is tracked too.
        bare_path = next((each for each in NOTE_ROLES if path.endswith(each)), "")
        if not (role := NOTE_ROLES.get(bare_path)):
            return
        part_number, _ = routing.split_part(path)
        part = (path.removesuffix(bare_path) or 1) if part_number is None else part_number
        # A note's key is its part, its id or else its pitch, and whether it has an id.
        if role is NoteRole.MIDI:
            self._track_midi(message)
        elif role is NoteRole.PEDAL and arguments:
            self._update(path, arguments[0] != 0, message._replace(arguments=[0]))
        elif role is NoteRole.NOTE_OFF and arguments:
            self._releases.pop((part, arguments[-1], len(arguments) > 1), None)
        elif role is NoteRole.NOTE_ON and len(arguments) > 1:
            pitch, velocity, *note_id = arguments
            key = part, note_id[0] if note_id else pitch, bool(note_id)
            self._update(key, velocity != 0, message._replace(arguments=[pitch, 0, *note_id]))

    def release_messages(self) -> list[Message]:
        """Return the messages that release all that is held, oldest first."""
        return list(self._releases.values())

    def _track_midi(self, message: Message) -> None:
        """Take account of a MIDI note-on, note-off or pedal."""
        data = midi_bytes(message)
        if len(data) < 3 or not isinstance(data[0], int | float):
            return
        status_byte, number, value = data[:3]
        if status.NOTE_OFF <= status_byte < status.PROGRAM_CHANGE:
            kind, channel = int(status_byte) & 0xF0, int(status_byte) & 0x0F
            is_pedal = kind == status.CONTROL_CHANGE and number in status.PEDAL_CONTROLLERS
            if is_pedal or kind in (status.NOTE_OFF, status.NOTE_ON):
                is_down = kind != status.NOTE_OFF and value != 0
                release = message._replace(arguments=[status_byte, number, 0])
                self._update((is_pedal, channel, number), is_down, release)

    def _update(self, key: object, is_down: bool, release: Message) -> None:
        """Keep the release of a note or pedal that is down, and forget that of one that is up."""
        self._releases.pop(key, None)
        if is_down:
            self._releases[key] = release
        if len(self._releases) > _MAX_HELD:
            del self._releases[next(iter(self._releases))]
