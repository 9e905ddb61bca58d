"""The MIDI handler's C function, which passes each message on by its status byte. Audio thread.

It is a function of its own, so that a program which uses no MIDI never compiles it.
"""

import functools
from typing import Any

from numba import types

from ....base.jit import c_function, kernel, record_at
from ....patches.parameters import INDEX
from ..events import event_types
from ..events.event_types import TimedEvent
from . import clock, control_change, keys, mappings, output, resets, routing, status, sysex
from .state import ALL_PARTS, UNKNOWN, MidiState, Port
from .status import CENTRE_14_BIT

_BEND, _PRESSURE = INDEX["bend"], INDEX["pressure"]
_ANY_PART = 1  # All parts share the tempo, so its events go to one of them.

_midi_at, _event_at = record_at(MidiState), record_at(TimedEvent)


def _translate(midi_address: int, event_address: int) -> None:
    """Write the events that one port's event stands for."""
    midi, event = _midi_at(midi_address), _event_at(event_address)
    port = midi.ports[event.part]
    if event.kind == event_types.MIDI:
        _handle_bytes(midi, port, event)
    elif event.kind == event_types.RELEASE_PORT:
        resets.release_port(midi, port)
    elif event.kind == event_types.LEARN:
        midi.mappings[event.subject].is_learning = event.value != 0
        midi.mappings[event.subject].learned_source = 0
    else:
        resets.clear_port(midi, port)
        if event.kind == event_types.OPEN_PORT:
            _open(port, event)
        else:
            mappings.lift_pedals(midi)


@functools.cache
def compiled() -> Any:
    """Return the C function. It takes the addresses of a `MidiState` and of an event."""
    return c_function(_translate, types.void(types.int64, types.int64))


@kernel
def _open(port: Port, event: TimedEvent) -> None:
    """Give a port to a new device or file."""
    resets.forget_settings(port)
    port.index, port.sysex_count = event.part, UNKNOWN
    port.lower_members = port.initial_lower_members = int(event.value)
    port.upper_members = port.initial_upper_members = int(event.velocity)
    port.clock.count = port.clock.position_pulses = port.clock.is_stopped = False


@kernel
def _handle_bytes(midi: MidiState, port: Port, event: TimedEvent) -> None:
    """Act on one whole message, or on some bytes of a system exclusive message."""
    first, data1, data2 = event.subject & 255, event.subject >> 8 & 127, event.subject >> 16 & 127
    if first < status.NOTE_OFF or first in (status.SYSEX, status.END_OF_SYSEX):
        for index in range(int(event.velocity)):
            sysex.receive(midi, port, event.subject >> 8 * index & 255)
    elif first < status.SYSEX:
        _handle_channel_message(midi, port, first & 0xF0, first & 15, data1, data2)
    elif first == status.CLOCK:
        _handle_pulse(midi, port, event.value)
    elif first == status.SONG_POSITION:
        clock.set_song_position(port.clock, data2 << 7 | data1)
    elif first in (status.START, status.CONTINUE, status.STOP):
        port.clock.is_stopped = first == status.STOP
        if first == status.START:
            clock.set_song_position(port.clock, 0)
    elif first == status.SYSTEM_RESET:
        resets.reset_port(midi, port)
        port.lower_members = port.initial_lower_members
        port.upper_members = port.initial_upper_members
        output.send(midi, event_types.PANIC, ALL_PARTS, 0, 0.0, 0.0)


@kernel
def _handle_channel_message(
    midi: MidiState, port: Port, kind: int, channel: int, data1: int, data2: int
) -> None:
    """Act on a message for one channel. `kind` is its status byte without the channel."""
    state, is_member = port.channels[channel], routing.is_member(port, channel)
    if kind == status.NOTE_ON and data2:
        keys.note_on(midi, port, channel, data1, data2)
    elif kind in (status.NOTE_ON, status.NOTE_OFF):
        keys.note_off(midi, port, channel, data1)
    elif kind == status.KEY_PRESSURE:
        keys.express_key(midi, port, channel, data1, event_types.PRESSURE, data2 / 127)
    elif kind == status.CONTROL_CHANGE:
        control_change.handle(midi, port, channel, data1, data2)
    elif kind == status.PITCH_BEND:
        wheel = (data2 << 7 | data1) - CENTRE_14_BIT
        state.bend = wheel / (CENTRE_14_BIT - 1 if wheel > 0 else CENTRE_14_BIT)
        if is_member:
            keys.express(midi, port, channel, event_types.BEND, state.bend)
        else:
            output.set_value(midi, port, routing.listeners(midi, port, channel), _BEND, state.bend)
    elif kind == status.CHANNEL_PRESSURE and is_member:
        state.pressure = data1 / 127
        keys.express(midi, port, channel, event_types.PRESSURE, state.pressure)
    elif kind == status.CHANNEL_PRESSURE:
        output.set_value(midi, port, routing.listeners(midi, port, channel), _PRESSURE, data1 / 127)


@kernel
def _handle_pulse(midi: MidiState, port: Port, time_s: float) -> None:
    """Follow one pulse of a port's clock."""
    bpm, beat = clock.pulse(port.clock, time_s)
    if bpm:
        output.send(midi, event_types.TEMPO, _ANY_PART, 0, bpm, 0.0)
        midi.clock_bpm = bpm
        midi.clock_count += 1
    if not port.clock.is_stopped:
        output.send(midi, event_types.BEAT, _ANY_PART, 0, beat, 0.0)
