"""Control change messages, and the channel mode messages among them. Audio thread."""

import numpy as np

from ....base.jit import kernel
from ....patches import routes
from ....patches.parameters import INDEX
from ..events import event_types
from ..modulation.part_params import PEDAL, SOSTENUTO
from . import faders, keys, mappings, output, parameter_numbers, resets, routing, status
from .state import MSB_CONTROLLERS, UNKNOWN, Channel, MidiState, Port
from .status import CHANNELS, MAX_14_BIT

# Each of these controllers sets a parameter to its own position, from 0 to 1.
_DIRECT_NAMES = {1: "mod_wheel", 2: "breath", 65: "portamento", 67: "soft_pedal", 68: "legato"}
_DIRECT_PARAMETERS = np.array([INDEX.get(_DIRECT_NAMES.get(n, ""), UNKNOWN) for n in range(128)])
_IS_RESERVED = np.isin(np.arange(128), routes.RESERVED_CONTROLLERS)
_BALANCE, _SLIDE, _MONO = INDEX["balance"], INDEX["slide"], INDEX["mono"]
_PORTAMENTO_MS, _MAX_PORTAMENTO_MS = INDEX["portamento_ms"], 2_000


@kernel
def handle(midi: MidiState, port: Port, channel: int, number: int, value: int) -> None:
    """Act on one control change: a controller's number, and its 7-bit value."""
    state, is_member = port.channels[channel], routing.is_member(port, channel)
    if number >= status.ALL_SOUND_OFF:
        _handle_channel_mode(midi, port, channel, number)
    elif number in (status.BANK_MSB, status.BANK_LSB):
        pass  # A bank belongs to a program change, which loads files outside the core.
    elif _IS_RESERVED[number]:
        parameter_numbers.handle(midi, port, channel, number, value)
    elif is_member and number == status.SLIDE:
        state.slide = _centred(value / 127)
        keys.express(midi, port, channel, event_types.SLIDE, state.slide)
    elif not is_member:  # In an MPE zone, only the manager channel's other controllers count.
        has_moved = number < MSB_CONTROLLERS and state.msbs[number] != value
        moved_number, position = _decode(state, number, value)
        previous, state.positions[moved_number] = state.positions[moved_number], position
        parts = routing.parts_on_channel(midi, port, channel)
        unmapped = mappings.handle(midi, parts, moved_number, previous, position)
        _apply_usual_meaning(midi, port, channel, unmapped, moved_number, position)
        if moved_number in (status.VOLUME, status.EXPRESSION, status.BREATH):
            faders.move(midi, port, channel, unmapped, moved_number, has_moved)
        output.send(midi, event_types.CONTROLLER, parts, moved_number, position, 0.0)


@kernel
def _decode(state: Channel, number: int, value: int) -> tuple[int, float]:
    """Return the number of the controller that a message moves, and its position from 0 to 1."""
    msb_number = number - MSB_CONTROLLERS
    if 0 <= msb_number < MSB_CONTROLLERS and state.msbs[msb_number] != UNKNOWN:
        state.sends_lsb[msb_number] = True
        return msb_number, (state.msbs[msb_number] << 7 | value) / MAX_14_BIT
    if number < MSB_CONTROLLERS:
        state.msbs[number] = value
        if state.sends_lsb[number]:
            return number, (value << 7) / MAX_14_BIT
    # A controller that never sends low bits must reach 1 with its high bits alone.
    return number, 1.0 if value == 127 else value / 127


@kernel
def _centred(position: float) -> float:
    """Rescale a position from 0 to 1 so that the 7-bit centre, 64, becomes exactly 0.5."""
    steps = 127 * position - 64
    return 0.5 if abs(steps) < 1e-9 else min(0.5 + steps / (128 if steps < 0 else 126), 1.0)


@kernel
def _apply_usual_meaning(
    midi: MidiState, port: Port, channel: int, parts: int, number: int, position: float
) -> None:
    """Give a controller its standard MIDI meaning on these parts. `position` runs from 0 to 1."""
    if number in (status.SUSTAIN_PEDAL, status.SOSTENUTO_PEDAL):
        # A pedal lifts on every part where it went down, even one that has since changed channel.
        pedal_parts, slot = port.channels[channel].pedal_parts, int(number != status.SUSTAIN_PEDAL)
        parts |= pedal_parts[slot]
        output.set_value(midi, port, parts, SOSTENUTO if slot else PEDAL, position)
        pedal_parts[slot] = parts if position >= 0.5 else 0
    elif _DIRECT_PARAMETERS[number] != UNKNOWN:
        output.set_value(midi, port, parts, _DIRECT_PARAMETERS[number], position)
    elif number == status.PAN:
        output.set_value(midi, port, parts, _BALANCE, 2 * _centred(position) - 1)
    elif number == status.SLIDE:
        output.set_value(midi, port, parts, _SLIDE, _centred(position))
    elif number == status.PORTAMENTO_TIME:
        output.set_value(midi, port, parts, _PORTAMENTO_MS, _MAX_PORTAMENTO_MS * position**2)
    elif number == status.PORTAMENTO_CONTROL:
        output.send(midi, event_types.GLIDE_FROM, parts, 0, round(127 * position), 0.0)


@kernel
def _handle_channel_mode(midi: MidiState, port: Port, channel: int, number: int) -> None:
    """Act on controllers 120 to 127. On an MPE manager channel they apply to the whole zone."""
    is_member, channel_count = routing.is_member(port, channel), 0
    parts = 0 if is_member else routing.parts_on_channel(midi, port, channel)
    if number == status.LOCAL_CONTROL:
        return
    if number == status.RESET_CONTROLLERS:
        resets.reset_controllers(midi, port, channel, parts)
    for each in range(CHANNELS):
        if each == channel or routing.manager(port, each) == channel:
            channel_count += 1
            if number == status.RESET_CONTROLLERS:
                resets.reset_expression(midi, port, each)
            else:  # The omni, mono and poly messages also end all notes.
                keys.all_notes_off(midi, port, each)
    if number != status.RESET_CONTROLLERS:
        kind = event_types.SILENCE if number == status.ALL_SOUND_OFF else event_types.RELEASE_ALL
        output.send(midi, kind, parts, 0, 0.0, 0.0)
    # In a zone, mono mode means one note for each member channel, which needs no change.
    if number == status.MONO_ON and channel_count == 1:
        output.pin_value(midi, port, parts, _MONO, 1.0)
    elif number == status.POLY_ON:
        output.set_value(midi, port, parts, _MONO, 0.0)
