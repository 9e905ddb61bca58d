"""What parameter numbers and system exclusive messages set up: ranges, tunings and zones.

A range is pinned, since it describes the controller, and a change of patch must not undo it.
"""

from collections.abc import Iterable

from ...engine.command_queue import Event
from ...engine.core.events import event_queue
from ...patches.scala import KEY_COUNT
from . import sysex
from .channel import MEMBER_BEND_SEMITONES, NRPN, Channel
from .mpe_zones import LOWER, UPPER
from .port_state import CHANNELS, PortState

_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _VIBRATO_RANGE, _ZONE = 0, 1, 2, 5, 6


def enter(sender: PortState, channel: int, kind: str, number: int, data: int) -> None:
    state, parts = sender.channels[channel], sender.parts_on_channel(channel)
    coarse, fine = divmod(data, 128)
    if kind != NRPN and number == _ZONE and channel in (LOWER, UPPER):
        _resize(sender, channel, coarse)
    elif sender.is_member(channel):
        if kind != NRPN and number == _BEND_RANGE:
            for member in sender.zones.members(sender.zones.manager(channel)):
                sender.channels[member].bend_semitones = coarse + fine / 100
    elif kind == NRPN:
        for part in parts:
            sender.router.cc_map.turn(part, f"nrpn_{number}", data / 16_383)
    elif number == _BEND_RANGE:
        sender.set(parts, {"bend_semitones": coarse + fine / 100}, pin=True)
    elif number == _VIBRATO_RANGE:
        sender.set(parts, {"mod_wheel_cents": 100 * data / 128}, pin=True)
    elif number == _FINE_TUNING:
        state.tuning["fine"] = (data - 8192) / 8192
        _tune(sender, channel)
    elif number == _COARSE_TUNING:
        state.tuning["coarse"] = coarse - 64
        _tune(sender, channel)


def _tune(sender: PortState, channel: int) -> None:
    semitones = sum(sender.channels[channel].tuning.values()) + sum(sender.master.tuning.values())
    sender.set(sender.parts_on_channel(channel), {"detune_semitones": semitones})


def _resize(sender: PortState, manager: int, members: int) -> None:
    """Every channel that enters or leaves the zone starts afresh."""
    for channel in (manager, *sender.zones.members(manager)):
        sender.clear(channel)
    sender.zones.resize(manager, members)
    for channel in sender.zones.members(manager):
        sender.clear(channel)
        sender.channels[channel].bend_semitones = MEMBER_BEND_SEMITONES
    if members:
        sender.set(sender.parts_on_channel(manager), {"bend_semitones": 2.0}, pin=True)


def take_exclusive(sender: PortState, data: bytes) -> None:
    order = sysex.read(data)
    managers = [channel for channel in CHANNELS if not sender.is_member(channel)]
    if isinstance(order, sysex.Reset):
        reset(sender)
    elif isinstance(order, sysex.Retuning):
        parts = {part for channel in order.channels for part in sender.parts_on_channel(channel)}
        _retune(sender, parts, order.semitones)
    elif isinstance(order, sysex.MasterTuning):
        sender.master.tuning[order.kind] = order.semitones
        for channel in managers:
            _tune(sender, channel)
    elif isinstance(order, sysex.MasterVolume):
        sender.master.volume = order.position
        for channel in managers:
            volume = order.position * sender.channels[channel].volume
            sender.set(sender.parts_on_channel(channel), {"volume": volume})


def reset(sender: PortState) -> None:
    """Undo what its messages have set up."""
    sender.let_go()
    sender.undo({"detune_semitones": 0.0, "volume": 1.0, "balance": 0.0})
    for part in sender.moved:
        sender.router.parts.unpin(part)
    sender.channels[:], sender.master = [Channel() for _ in CHANNELS], Channel()
    _retune(sender, list(sender.retuned), dict.fromkeys(range(KEY_COUNT), 0.0))
    sender.retuned.clear()


def _retune(sender: PortState, parts: Iterable[int], semitones: dict[int, float]) -> None:
    for part in parts:
        sender.router.link.send(
            [Event(event_queue.RETUNE, part, *each) for each in semitones.items()]
        )
        sender.retuned.add(part)
