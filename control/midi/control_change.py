"""The handling of control change messages, including the channel mode messages."""

from ...engine.command_queue import Event
from ...engine.core.events import event_types
from ...patches import routes
from ...patches.values import OFF
from . import rpn
from .channel import centred
from .port_state import CONTROLLER_DEFAULTS, PortState

BANK_MSB, PORTAMENTO_TIME, VOLUME, PAN, BANK_LSB, SLIDE = 0, 5, 7, 10, 32, 74
PORTAMENTO_CONTROL = 84  # Its value is the key from which the next note glides.
ALL_SOUND_OFF, RESET_CONTROLLERS, LOCAL_CONTROL, MONO_ON, POLY_ON = 120, 121, 122, 126, 127
PEDALS = {64: "pedal", 66: "sostenuto"}
# Each of these controllers sets a parameter to its own position, from 0 to 1.
_DIRECT_PARAMETERS = {
    1: "mod_wheel",
    2: "breath",
    11: "expression",
    65: "portamento",
    67: "soft_pedal",
    68: "legato",
}
_MAX_PORTAMENTO_MS = 2_000


def handle(port: PortState, channel: int, number: int, value: int) -> None:
    """Act on one control change: a controller's number, and its 7-bit value."""
    state, is_member = port.channels[channel], port.is_member(channel)
    if number >= ALL_SOUND_OFF:
        _handle_channel_mode(port, channel, number)
    elif number in (BANK_MSB, BANK_LSB):
        state.bank = (value, state.bank[1]) if number == BANK_MSB else (state.bank[0], value)
    elif number in routes.RESERVED_CONTROLLERS:
        if entry := state.decode_parameter(number, value):
            rpn.handle(port, channel, *entry)
    elif is_member and number == SLIDE:
        state.slide = centred(value / 127)
        port.keyboard.express(channel, event_types.SLIDE, state.slide)
    elif not is_member:  # In an MPE zone, only the manager channel's other controllers count.
        number, position = state.decode_controller(number, value)
        parts, cc_map = port.parts_on_channel(channel), port.router.cc_map
        unmapped = [part for part in parts if not cc_map.handle(part, f"cc_{number}", position)]
        _apply_default_action(port, channel, unmapped, number, position)
        port.router.commands.send(
            [Event(event_types.CONTROLLER, part, number, position) for part in parts]
        )


def _apply_default_action(
    port: PortState, channel: int, parts: list[int], number: int, position: float
) -> None:
    """Give a controller its standard MIDI meaning on these parts. `position` runs from 0 to 1."""
    if number in PEDALS:
        # A pedal lifts on every part where it went down, even one that has since changed channel.
        pedalled_parts = port.channels[channel].pedals.setdefault(number, set())
        pedalled_parts.update(parts)
        port.set(pedalled_parts, {PEDALS[number]: position})
        if position < 0.5:
            pedalled_parts.clear()
    elif number in _DIRECT_PARAMETERS:
        port.set(parts, {_DIRECT_PARAMETERS[number]: position})
    elif number == VOLUME:
        port.channels[channel].volume = position
        port.set(parts, {"volume": position * port.master.volume})
    elif number == PAN:
        port.set(parts, {"balance": 2 * centred(position) - 1})
    elif number == SLIDE:
        port.set(parts, {"slide": centred(position)})
    elif number == PORTAMENTO_TIME:
        port.set(parts, {"portamento_ms": _MAX_PORTAMENTO_MS * position**2})
    elif number == PORTAMENTO_CONTROL:
        key = round(127 * position)
        port.router.commands.send(
            [Event(event_types.GLIDE_FROM, part, value=key) for part in parts]
        )


def _handle_channel_mode(port: PortState, channel: int, number: int) -> None:
    """Act on controllers 120 to 127. On an MPE manager channel they apply to the whole zone."""
    is_member = port.is_member(channel)
    parts = [] if is_member else port.parts_on_channel(channel)
    channels = [channel] if is_member else [channel, *port.zones.members(channel)]
    if number == RESET_CONTROLLERS:
        port.channels[channel].deselect_parameter()
        port.set({*parts, *port.channels[channel].lift_pedals()}, CONTROLLER_DEFAULTS)
        for zone_channel in channels:
            port.channels[zone_channel].reset_expression()
            port.keyboard.express(zone_channel, event_types.BEND, 0)
            port.keyboard.express(zone_channel, event_types.PRESSURE, 0)
            port.keyboard.express(zone_channel, event_types.SLIDE, 0.5)
    elif number != LOCAL_CONTROL:  # The omni, mono and poly messages also end all notes.
        port.keyboard.all_notes_off(channels)
        kind = event_types.SILENCE if number == ALL_SOUND_OFF else event_types.RELEASE_ALL
        port.router.commands.send([Event(kind, part) for part in parts], ends=True)
        # In a zone, mono mode means one note for each member channel, which needs no change.
        if number == MONO_ON and len(channels) == 1:
            port.set(parts, {"mono": "on"}, pin=True)
        elif number == POLY_ON:
            port.set(parts, {"mono": OFF})
