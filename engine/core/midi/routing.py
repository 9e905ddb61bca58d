"""Which parts a channel plays, and the two zones of MIDI Polyphonic Expression (MPE).

The control threads share the formulas that are marked `python_or_kernel`. The rest runs on the
audio thread.
"""

from ....base.jit import kernel, python_or_kernel
from ....patches.parameters import PARTS
from ....patches.values import ANY, CHANNEL_CODES, OWN
from .state import MidiState, Port, part_of

LOWER, UPPER = 0, 15  # the manager channel of each zone
# Each layout gives the number of member channels in the lower zone and in the upper zone.
ZONE_LAYOUTS = {"lower": (15, 0), "upper": (0, 15), "both": (7, 7)}
_OWN, _ANY = CHANNEL_CODES[OWN], CHANNEL_CODES[ANY]


@python_or_kernel
def manager_in_zones(lower_members: int, upper_members: int, channel: int) -> int:
    """Return the manager of a member channel. Any other channel is returned unchanged."""
    if 0 < channel <= lower_members:
        return LOWER
    return UPPER if UPPER - upper_members <= channel < UPPER else channel


@python_or_kernel
def listens_to_channel(midi_channel: float, part_index: int, channel: int) -> bool:
    """Return whether a part listens to a channel, given the core's value of its `midi_channel`."""
    wanted = part_index + 1 if midi_channel == _OWN else midi_channel
    return wanted == channel + 1 or wanted == _ANY


@python_or_kernel
def is_within(number: int, lowest: float, highest: float) -> bool:
    """Return whether a key or a velocity lies within a part's limits."""
    return round(lowest) <= number <= round(highest)


@kernel
def manager(port: Port, channel: int) -> int:
    """Return the manager of a port's member channel, or any other channel unchanged."""
    return manager_in_zones(port.lower_members, port.upper_members, channel)


@kernel
def is_member(port: Port, channel: int) -> bool:
    """Return whether a channel is a member channel of a zone."""
    return manager(port, channel) != channel


@kernel
def resize_zone(port: Port, manager_channel: int, members: int) -> None:
    """Set a zone's number of member channels. The other zone shrinks to make room."""
    members = min(members, 15)
    room = max(14 - members, 0) if members else 15
    if manager_channel == LOWER:
        port.lower_members, port.upper_members = members, min(port.upper_members, room)
    else:
        port.upper_members, port.lower_members = members, min(port.lower_members, room)


@kernel
def listeners(midi: MidiState, port: Port, channel: int) -> int:
    """Return the parts that listen to a channel of a port, whatever the zones are."""
    parts = 0
    for index in range(PARTS):
        values = part_of(midi, index).values
        is_on_port = not int(values.midi_port) >> port.index & 1
        if is_on_port and listens_to_channel(values.midi_channel, index, channel):
            parts |= 1 << index
    return parts


@kernel
def parts_on_channel(midi: MidiState, port: Port, channel: int) -> int:
    """Return the parts that a channel plays. A member channel plays its manager's parts."""
    return listeners(midi, port, manager(port, channel))


@kernel
def parts_for_note(midi: MidiState, port: Port, channel: int, key: int, velocity: int) -> int:
    """Return those of a channel's parts whose ranges of keys and velocities include a note."""
    parts = parts_on_channel(midi, port, channel)
    for index in range(PARTS):
        values = part_of(midi, index).values
        if not (
            is_within(key, values.lowest_key, values.highest_key)
            and is_within(velocity, values.lowest_velocity, values.highest_velocity)
        ):
            parts &= ~(1 << index)
    return parts
