"""What each control change does."""

from ...engine.command_queue import Event
from ...engine.core.events import event_queue
from ...patches import routes
from ...patches.values import OFF
from . import rpn
from .channel import centred
from .port_state import AT_REST, PortState

BANK, PORTAMENTO_TIME, VOLUME, PAN, FINE_BANK, SLIDE, GLIDE_FROM = 0, 5, 7, 10, 32, 74, 84
ALL_SOUND_OFF, RESET_CONTROLLERS, LOCAL, MONO, POLY = 120, 121, 122, 126, 127
PEDALS = {64: "pedal", 66: "sostenuto"}
_PLAIN = {
    **{1: "mod_wheel", 2: "breath", 11: "expression"},
    **{65: "portamento", 67: "soft_pedal", 68: "legato"},
}
_LONGEST_PORTAMENTO_MS = 2_000


def change(sender: PortState, channel: int, number: int, value: int) -> None:
    state, member = sender.channels[channel], sender.is_member(channel)
    if number >= ALL_SOUND_OFF:
        _mode(sender, channel, number)
    elif number in (BANK, FINE_BANK):
        state.bank = (value, state.bank[1]) if number == BANK else (state.bank[0], value)
    elif number in routes.RESERVED_CONTROLLERS:
        if entered := state.enter(number, value):
            rpn.enter(sender, channel, *entered)
    elif member and number == SLIDE:
        state.slide = centred(value / 127)
        sender.keyboard.express(channel, event_queue.SLIDE, state.slide)
    elif not member:  # a zone's other controllers belong to its manager
        number, position = state.position(number, value)
        parts, knobs = sender.parts_on_channel(channel), sender.router.cc_map
        free = [part for part in parts if not knobs.turn(part, f"cc_{number}", position)]
        _usual(sender, channel, free, number, position)
        sender.router.link.send(
            [Event(event_queue.CONTROLLER, part, number, position) for part in parts]
        )


def _usual(sender: PortState, channel: int, parts: list[int], number: int, position: float) -> None:
    if number in PEDALS:
        # It lifts wherever it went down, though a part may have turned to another channel.
        down = sender.channels[channel].pedals.setdefault(number, set())
        down.update(parts)
        sender.set(down, {PEDALS[number]: position})
        if position < 0.5:
            down.clear()
    elif number in _PLAIN:
        sender.set(parts, {_PLAIN[number]: position})
    elif number == VOLUME:
        sender.channels[channel].volume = position
        sender.set(parts, {"volume": position * sender.master.volume})
    elif number == PAN:
        sender.set(parts, {"balance": 2 * centred(position) - 1})
    elif number == SLIDE:
        sender.set(parts, {"slide": centred(position)})
    elif number == PORTAMENTO_TIME:
        sender.set(parts, {"portamento_ms": _LONGEST_PORTAMENTO_MS * position**2})
    elif number == GLIDE_FROM:
        key = round(127 * position)
        sender.router.link.send([Event(event_queue.GLIDE_FROM, part, value=key) for part in parts])


def _mode(sender: PortState, channel: int, number: int) -> None:
    parts = [] if sender.is_member(channel) else sender.parts_on_channel(channel)
    zone = [channel] if sender.is_member(channel) else [channel, *sender.zones.members(channel)]
    if number == RESET_CONTROLLERS:
        sender.channels[channel].deselect()
        sender.set({*parts, *sender.channels[channel].lift_pedals()}, AT_REST)
        for each in zone:
            sender.channels[each].rest()
            for kind, rest in (
                (event_queue.BEND, 0),
                (event_queue.PRESSURE, 0),
                (event_queue.SLIDE, 0.5),
            ):
                sender.keyboard.express(each, kind, rest)
    elif number != LOCAL:  # the mode messages end notes too
        sender.keyboard.lift_all(zone)
        kind = event_queue.SILENCE if number == ALL_SOUND_OFF else event_queue.RELEASE_ALL
        sender.router.link.send([Event(kind, part) for part in parts], ends=True)
        # In a zone, mono mode means one note for each member, which is so already.
        if number == MONO and len(zone) == 1:
            sender.set(parts, {"mono": "on"}, pin=True)
        elif number == POLY:
            sender.set(parts, {"mono": OFF})
