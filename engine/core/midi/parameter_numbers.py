"""Registered and non-registered parameter numbers (RPNs and NRPNs). Audio thread."""

from ....base.jit import kernel
from ....patches.parameters import INDEX
from ....patches.routes import CONTROLLER_COUNT
from . import mappings, output, resets, routing
from .state import (
    NRPN,
    NULL_PARAMETER,
    REMEMBERED_NRPNS,
    RPN,
    RPN_COUNT,
    UNKNOWN,
    Channel,
    MidiState,
    Port,
)
from .status import (
    BEND_RANGE,
    CENTRE_14_BIT,
    CHANNELS,
    COARSE_TUNING,
    FINE_TUNING,
    MAX_14_BIT,
    MODULATION_RANGE,
    MPE_CONFIGURATION,
)

_DATA_ENTRY_MSB, _DATA_ENTRY_LSB, _DATA_INCREMENT = 6, 38, 96
_NRPN_LSB, _NRPN_MSB, _RPN_LSB, _RPN_MSB = range(98, 102)
_BEND_SEMITONES, _MOD_WHEEL_CENTS = INDEX["bend_semitones"], INDEX["mod_wheel_cents"]
_DETUNE_SEMITONES = INDEX["detune_semitones"]
_MANAGER_BEND_SEMITONES = 2.0  # MPE's default bend range on a manager channel


@kernel
def handle(midi: MidiState, port: Port, channel: int, controller: int, value: int) -> None:
    """Act on a controller that selects an RPN or an NRPN, or that enters or steps its data."""
    state = port.channels[channel]
    if controller >= _NRPN_LSB:
        state.selected_kind = RPN if controller >= _RPN_LSB else NRPN
        shift = 7 if controller in (_NRPN_MSB, _RPN_MSB) else 0
        other_bits = state.selected_numbers[state.selected_kind] & ~(127 << shift)
        state.selected_numbers[state.selected_kind] = other_bits | value << shift
        return
    number = state.selected_numbers[state.selected_kind]
    if state.selected_kind == RPN and number < RPN_COUNT:
        state.rpn_values[number] = _entered(state.rpn_values[number], number, controller, value)
        _apply_rpn(midi, port, channel, number)
    elif state.selected_kind == NRPN and number != NULL_PARAMETER:
        slot = _nrpn_slot(state, number)
        before = state.nrpn_values[slot]
        state.nrpn_values[slot] = _entered(max(before, 0), UNKNOWN, controller, value)
        if not routing.is_member(port, channel):
            previous = UNKNOWN if before == UNKNOWN else before / MAX_14_BIT
            parts, source = routing.parts_on_channel(midi, port, channel), CONTROLLER_COUNT + number
            mappings.handle(midi, parts, source, previous, state.nrpn_values[slot] / MAX_14_BIT)


@kernel
def apply_tuning(midi: MidiState, port: Port, channel: int) -> None:
    """Detune a channel's parts by the sum of the channel's tuning and the master tuning."""
    state, parts = port.channels[channel], routing.parts_on_channel(midi, port, channel)
    semitones = state.fine_semitones + state.coarse_semitones
    semitones += port.fine_semitones + port.coarse_semitones
    output.set_value(midi, port, parts, _DETUNE_SEMITONES, semitones)


@kernel
def _entered(data: int, rpn: int, controller: int, value: int) -> int:
    """Return a 14-bit value after a data entry or a step. For an NRPN, `rpn` is UNKNOWN."""
    direction = 1 if controller == _DATA_INCREMENT else -1
    if controller == _DATA_ENTRY_MSB:
        return value << 7
    if controller == _DATA_ENTRY_LSB:
        return data & ~127 | value
    if rpn == BEND_RANGE:  # The two halves are semitones and cents, so a step carries at 100.
        cents = max(100 * (data >> 7) + (data & 127) + direction, 0)
        return min(cents // 100 << 7 | cents % 100, MAX_14_BIT)
    step = 128 if rpn in (COARSE_TUNING, MPE_CONFIGURATION) else 1  # These two have no low bits.
    return min(max(data + direction * step, 0), MAX_14_BIT)


@kernel
def _nrpn_slot(state: Channel, number: int) -> int:
    """Return where an NRPN's value is kept. A new one takes the place of the oldest."""
    for slot in range(min(state.nrpn_count, REMEMBERED_NRPNS)):
        if state.nrpn_numbers[slot] == number:
            return slot
    slot = state.nrpn_count % REMEMBERED_NRPNS
    state.nrpn_numbers[slot], state.nrpn_values[slot] = number, UNKNOWN
    state.nrpn_count += 1
    return slot


@kernel
def _apply_rpn(midi: MidiState, port: Port, channel: int, number: int) -> None:
    """Act on an RPN's new value."""
    state, parts = port.channels[channel], routing.parts_on_channel(midi, port, channel)
    data = state.rpn_values[number]
    msb, lsb = data >> 7, data & 127
    if number == MPE_CONFIGURATION and channel in (routing.LOWER, routing.UPPER):
        _configure_zone(midi, port, channel, msb)
    elif routing.is_member(port, channel):
        for other in range(CHANNELS if number == BEND_RANGE else 0):
            if routing.manager(port, other) == routing.manager(port, channel):
                port.channels[other].bend_semitones = msb + lsb / 100
    elif number == BEND_RANGE:
        output.pin_value(midi, port, parts, _BEND_SEMITONES, msb + lsb / 100)
    elif number == MODULATION_RANGE:
        output.pin_value(midi, port, parts, _MOD_WHEEL_CENTS, 100 * data / 128)
    elif number == FINE_TUNING:
        state.fine_semitones = (data - CENTRE_14_BIT) / CENTRE_14_BIT
        apply_tuning(midi, port, channel)
    elif number == COARSE_TUNING:
        state.coarse_semitones = msb - 64
        apply_tuning(midi, port, channel)


@kernel
def _configure_zone(midi: MidiState, port: Port, manager: int, members: int) -> None:
    """Resize an MPE zone, and clear every channel that it had before or has now."""
    for turn in range(2):
        if turn:
            routing.resize_zone(port, manager, members)
        for channel in range(CHANNELS):
            if routing.manager(port, channel) == manager:
                resets.clear_channel(midi, port, channel)
                port.channels[channel].bend_semitones = UNKNOWN
    if members:
        parts = routing.parts_on_channel(midi, port, manager)
        output.pin_value(midi, port, parts, _BEND_SEMITONES, _MANAGER_BEND_SEMITONES)
