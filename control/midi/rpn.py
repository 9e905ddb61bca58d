"""The handling of registered and non-registered parameter numbers (RPNs and NRPNs).

The bend and modulation ranges are pinned, because they describe the controller, and a change of
patch must not undo them.
"""

from .channel import (
    BEND_RANGE,
    CENTRE_14_BIT,
    COARSE_TUNING,
    FINE_TUNING,
    MAX_14_BIT,
    MEMBER_BEND_SEMITONES,
    MODULATION_RANGE,
    MPE_CONFIGURATION,
    NRPN,
    RPN,
)
from .mpe_zones import LOWER, UPPER
from .port_state import PortState

_MANAGER_BEND_SEMITONES = 2.0  # MPE's default bend range on a manager channel


def handle(port: PortState, channel: int, kind: str, number: int, data: int) -> None:
    """Act on a parameter's new 14-bit value. `kind` is `RPN` or `NRPN`."""
    state, parts = port.channels[channel], port.parts_on_channel(channel)
    msb, lsb = divmod(data, 128)
    if kind == RPN and number == MPE_CONFIGURATION and channel in (LOWER, UPPER):
        _configure_zone(port, channel, msb)
    elif port.is_member(channel):
        if kind == RPN and number == BEND_RANGE:
            for member in port.zones.members(port.zones.manager(channel)):
                port.channels[member].bend_semitones = msb + lsb / 100
    elif kind == NRPN:
        for part in parts:
            port.router.cc_map.handle(part, f"nrpn_{number}", data / MAX_14_BIT)
    elif number == BEND_RANGE:
        port.set(parts, {"bend_semitones": msb + lsb / 100}, pin=True)
    elif number == MODULATION_RANGE:
        port.set(parts, {"mod_wheel_cents": 100 * data / 128}, pin=True)
    elif number == FINE_TUNING:
        state.tuning_semitones["fine"] = (data - CENTRE_14_BIT) / CENTRE_14_BIT
        port.apply_tuning(channel)
    elif number == COARSE_TUNING:
        state.tuning_semitones["coarse"] = msb - 64
        port.apply_tuning(channel)


def _configure_zone(port: PortState, manager: int, member_count: int) -> None:
    """Resize an MPE zone, and clear every channel that it had before or has now."""
    for channel in (manager, *port.zones.members(manager)):
        port.clear_channel(channel)
    port.zones.resize(manager, member_count)
    for channel in port.zones.members(manager):
        port.clear_channel(channel)
        port.channels[channel].bend_semitones = MEMBER_BEND_SEMITONES
    if member_count:
        parts = port.parts_on_channel(manager)
        port.set(parts, {"bend_semitones": _MANAGER_BEND_SEMITONES}, pin=True)
