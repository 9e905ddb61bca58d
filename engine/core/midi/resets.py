"""Undoing what a channel or a port has done, from lifting its keys to a reset. Audio thread."""

from ....base.jit import kernel
from ....patches.parameters import INDEX
from ....patches.scala import KEY_COUNT
from ..events import event_types
from ..modulation.part_params import PEDAL, SOSTENUTO
from . import keys, mappings, output, routing, status
from .state import ALL_PARTS, NRPN, NULL_PARAMETER, RPN, UNKNOWN, Channel, MidiState, Port
from .status import CHANNELS

# A reset undoes these as well as the controllers.
_SETTINGS = INDEX["detune_semitones"], INDEX["volume"], INDEX["balance"]


@kernel
def release_port(midi: MidiState, port: Port) -> None:
    """Lift a port's keys and pedals. Other controllers stay, so the notes ring out unchanged."""
    for channel in range(CHANNELS):
        keys.all_notes_off(midi, port, channel)
        _forget_pedals(port.channels[channel])
    output.restore(midi, port, ALL_PARTS, PEDAL)
    output.restore(midi, port, ALL_PARTS, SOSTENUTO)
    mappings.lift_pedals(midi)


@kernel
def reset_controllers(midi: MidiState, port: Port, channel: int, parts: int) -> None:
    """Return the wheels, pedals and pressure of these parts to their defaults, whoever set them."""
    state = port.channels[channel]
    state.selected_numbers[RPN] = state.selected_numbers[NRPN] = NULL_PARAMETER
    parts |= _forget_pedals(state)
    for index in output.CONTROLLERS:
        output.set_default(midi, port, parts, index)
    _forget_breath(state)


@kernel
def reset_expression(midi: MidiState, port: Port, channel: int) -> None:
    """Return the bend, pressure and slide of a channel and of its held notes to rest."""
    state = port.channels[channel]
    state.bend, state.pressure, state.slide = 0.0, 0.0, 0.5
    keys.express(midi, port, channel, event_types.BEND, state.bend)
    keys.express(midi, port, channel, event_types.PRESSURE, state.pressure)
    keys.express(midi, port, channel, event_types.SLIDE, state.slide)


@kernel
def clear_channel(midi: MidiState, port: Port, channel: int) -> None:
    """Lift a channel's keys and pedals, and undo what the port did to its parts' controllers."""
    state = port.channels[channel]
    keys.all_notes_off(midi, port, channel)
    parts = _forget_pedals(state) | routing.listeners(midi, port, channel)
    for index in output.CONTROLLERS:
        output.restore(midi, port, parts, index)
    _forget_breath(state)
    reset_expression(midi, port, channel)


@kernel
def clear_port(midi: MidiState, port: Port) -> None:
    """Lift all of a port's keys and pedals, and return its controllers to their defaults."""
    for channel in range(CHANNELS):
        clear_channel(midi, port, channel)
    for index in output.CONTROLLERS:
        output.restore(midi, port, ALL_PARTS, index)


@kernel
def reset_port(midi: MidiState, port: Port) -> None:
    """Clear a port, and undo its tunings, volumes, pans and pinned values. Its zones stay."""
    clear_port(midi, port)
    changed_parts = 0
    for parts in port.changed_parts:
        changed_parts |= parts
    output.send(midi, event_types.UNPIN, changed_parts, 0, 0.0, 0.0)
    for index in _SETTINGS:
        output.restore(midi, port, ALL_PARTS, index)
    for key in range(KEY_COUNT):
        output.send(midi, event_types.RETUNE, port.retuned_parts, key, 0.0, 0.0)
    forget_settings(port)


@kernel
def forget_settings(port: Port) -> None:
    """Give a port and its channels the settings of a new one, and change no part."""
    port.fine_semitones, port.coarse_semitones, port.volume, port.retuned_parts = 0.0, 0.0, 1.0, 0
    for index in range(len(port.changed_parts)):
        port.changed_parts[index] = 0
    for state in port.channels:
        state.fine_semitones = state.coarse_semitones = state.bend = state.pressure = 0.0
        state.slide, state.bend_semitones, state.nrpn_count = 0.5, UNKNOWN, 0
        state.selected_kind = RPN
        state.selected_numbers[RPN] = state.selected_numbers[NRPN] = NULL_PARAMETER
        for number in range(len(state.positions)):
            state.positions[number] = UNKNOWN
        for number in range(len(state.msbs)):
            state.msbs[number], state.sends_lsb[number] = UNKNOWN, False
        for fader in state.faders:
            fader.matches = fader.has_moved_last = fader.has_breath_moved_last = False
        values = state.rpn_values
        values[status.BEND_RANGE] = 2 << 7  # 2 semitones
        values[status.FINE_TUNING] = values[status.COARSE_TUNING] = status.CENTRE_14_BIT
        values[status.MODULATION_RANGE] = 64  # 50 cents
        values[status.MPE_CONFIGURATION] = 0


@kernel
def _forget_pedals(state: Channel) -> int:
    """Forget a channel's pedals, and return the parts on which either was down."""
    parts = state.pedal_parts[0] | state.pedal_parts[1]
    state.pedal_parts[0] = state.pedal_parts[1] = 0
    return int(parts)


@kernel
def _forget_breath(state: Channel) -> None:
    """Forget the last positions of a channel's breath and expression, which have been reset."""
    for number in (status.BREATH, status.EXPRESSION):
        state.positions[number] = state.msbs[number] = UNKNOWN
