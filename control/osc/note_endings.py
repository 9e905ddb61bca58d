"""Recognising the messages that end notes, whose loss could leave a note stuck.

Such a message is never dropped in a flood, refused for its timetag or delayed by a load. It is
recognised before its arguments are checked, so they may be of any type and number.
"""

import functools
from collections.abc import Sequence
from typing import Any

from ...base.errors import VaparError
from ...engine.core.midi import status
from . import patterns, routing
from .addresses import ADDRESSES
from .packets import Message
from .schema import NoteRole

NOTE_ROLES = {path: address.note_role for path, address in ADDRESSES.items() if address.note_role}


def ends_notes(message: Message) -> bool:
    """Return whether a message is a note-off, a pedal lift or a panic, in any of their forms."""
    # The path is cut so that the cache cannot fill with long strings.
    if not (roles := _roles_of(message.address[: patterns.MAX_LENGTH + 1])):
        return False
    if NoteRole.MIDI in roles:
        data = midi_bytes(message)
        return all(isinstance(byte, int | float) for byte in data) and status.ends_notes(data)
    # An argument that is missing, or is no number, counts as 1.
    first, second = (n if isinstance(n, int | float) else 1 for n in (*message.arguments, 1, 1)[:2])
    return (
        NoteRole.NOTE_OFF in roles
        or NoteRole.PANIC in roles
        or (NoteRole.NOTE_ON in roles and second <= 0)
        or (NoteRole.PEDAL in roles and first < 0.5)
    )


def midi_bytes(message: Message) -> Sequence[Any]:
    """Return the unchecked bytes of a MIDI message, which is one blob or a list of numbers."""
    arguments = message.arguments
    return arguments[0] if arguments and isinstance(arguments[0], bytes) else arguments


@functools.lru_cache(4096)
def _roles_of(path: str) -> tuple[NoteRole, ...]:
    """Return the note roles of the addresses that a path or a pattern may reach."""
    if not patterns.is_pattern(path):
        role = NOTE_ROLES.get(routing.split_part(path)[1])
        return (role,) if role else ()
    # Matching a whole pattern is too slow for a flood, so only the last segments are compared.
    # MIDI is left out, because its bytes cannot also be read as a pitch and a velocity.
    try:
        return tuple(
            role
            for role_path, role in NOTE_ROLES.items()
            if role is not NoteRole.MIDI
            and patterns.select(_last_segment(path), [_last_segment(role_path)])
        )
    except VaparError:
        return ()


def _last_segment(path: str) -> str:
    """Return the end of a path, from its last slash."""
    return "/" + path.rpartition("/")[2]
