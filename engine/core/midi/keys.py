"""Turning one port's keys into note events. Audio thread.

Each port, channel and key has a note id of its own. A note ends on the parts where it began, even
if their channels or key ranges have changed since.
"""

from ....base.jit import kernel
from ....patches.parameters import PARTS
from ..events import event_types
from . import output, routing
from .state import UNKNOWN, MidiState, Port, part_of

_FIRST_NOTE_ID = event_types.NO_ID + 1  # far from any id that a user would choose


@kernel
def note_on(midi: MidiState, port: Port, channel: int, key: int, velocity: int) -> None:
    """Start a note. On an MPE member channel it starts with that channel's expression."""
    state = port.channels[channel]
    playing = routing.parts_for_note(midi, port, channel, key, velocity)
    note_id = _note_id(port, channel, key)
    output.send(midi, event_types.NOTE_OFF, state.key_parts[key] & ~playing, note_id, key, 0.0)
    _forget(port, channel, key)
    if playing:
        state.held_keys[state.held_count], state.key_parts[key] = key, playing
        state.held_count += 1
    if routing.is_member(port, channel):
        express_key(midi, port, channel, key, event_types.BEND, state.bend)
        express_key(midi, port, channel, key, event_types.PRESSURE, state.pressure)
        express_key(midi, port, channel, key, event_types.SLIDE, state.slide)
    output.send(midi, event_types.NOTE_ON, playing, note_id, key, velocity)


@kernel
def note_off(midi: MidiState, port: Port, channel: int, key: int) -> None:
    """Release a key on the parts that play it."""
    parts = port.channels[channel].key_parts[key]
    output.send(midi, event_types.NOTE_OFF, parts, _note_id(port, channel, key), key, 0.0)
    _forget(port, channel, key)


@kernel
def all_notes_off(midi: MidiState, port: Port, channel: int) -> None:
    """Release a channel's keys, oldest first, so that a mono part falls back to none."""
    state = port.channels[channel]
    while state.held_count:
        note_off(midi, port, channel, int(state.held_keys[0]))


@kernel
def express(midi: MidiState, port: Port, channel: int, kind: int, value: float) -> None:
    """Do as `express_key` for each held key of a channel."""
    state = port.channels[channel]
    for index in range(state.held_count):
        express_key(midi, port, channel, int(state.held_keys[index]), kind, value)


@kernel
def express_key(
    midi: MidiState, port: Port, channel: int, key: int, kind: int, value: float
) -> None:
    """Send a BEND, PRESSURE or SLIDE event to a key, if it is held. A bend runs from -1 to 1."""
    state, note_id = port.channels[channel], _note_id(port, channel, key)
    parts = state.key_parts[key]
    if kind != event_types.BEND or not value:
        output.send(midi, kind, parts, note_id, value, 0.0)
        return
    for index in range(PARTS):
        semitones = state.bend_semitones
        if semitones == UNKNOWN:
            semitones = part_of(midi, index).values.mpe_bend_semitones
        output.send(midi, kind, parts & 1 << index, note_id, value * semitones, 0.0)


@kernel
def _note_id(port: Port, channel: int, key: int) -> int:
    """Return the note id of a key on a channel of a port."""
    return _FIRST_NOTE_ID + (port.index << 11 | channel << 7 | key)


@kernel
def _forget(port: Port, channel: int, key: int) -> None:
    """Take a key off its channel's list of held keys."""
    state, kept = port.channels[channel], 0
    for index in range(state.held_count):
        if state.held_keys[index] != key:
            state.held_keys[kept] = state.held_keys[index]
            kept += 1
    state.held_count, state.key_parts[key] = kept, 0
