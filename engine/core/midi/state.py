"""What the MIDI handler remembers between messages."""

import numpy as np

from ....base.jit import Floats, Ints, Record, Records, array, kernel, record_at
from ....patches.parameters import PARTS
from ....patches.routes import CONTROLLER_COUNT
from ....patches.scala import KEY_COUNT
from ..modulation.param_values import COUNT
from ..modulation.part_params import Part
from .clock import Clock
from .status import CHANNELS

MAX_PORTS = 32
MAX_SYSEX_BYTES = 520  # This holds the longest tuning message. Longer ones are ignored.
RPN, NRPN = range(2)  # registered and non-registered parameter numbers
RPN_COUNT, REMEMBERED_NRPNS = 7, 32
NULL_PARAMETER = 127 << 7 | 127
MSB_CONTROLLERS = 32  # Each of the first 32 controllers has its low 7 bits in the 32 after them.
UNKNOWN = -1  # in place of a value that has not been sent
ALL_PARTS = (1 << PARTS) - 1


class Fader(Record):
    """What tells whether volume or expression is only a copy of the breath."""

    matches: int  # how many different values in a row it and the breath have both been given
    matched_position: float
    has_moved_last: bool  # whether it has moved since the breath did
    has_breath_moved_last: bool  # whether the breath has moved since it did


class Channel(Record):
    """One channel's held keys and pedals, its settings, and its partly received 14-bit values."""

    held_keys: Ints = array(np.int16, KEY_COUNT)  # oldest first
    held_count: int
    key_parts: Ints = array(np.int32, KEY_COUNT)  # the parts that play each key
    pedal_parts: Ints = array(np.int64, 2)  # the parts on which sustain and sostenuto are down
    fine_semitones: float
    coarse_semitones: float
    positions: Floats = array(np.float64, CONTROLLER_COUNT)  # from 0 to 1, or UNKNOWN
    msbs: Ints = array(np.int16, MSB_CONTROLLERS)  # or UNKNOWN
    sends_lsb: Ints = array(np.int8, MSB_CONTROLLERS)
    faders: Records[Fader] = array(Fader, 2)  # volume and expression
    # The notes of an MPE member channel take their expression from these four.
    bend: float  # from -1 to 1
    bend_semitones: float  # the range of `bend`, or UNKNOWN to use `mpe_bend_semitones`
    pressure: float
    slide: float
    selected_kind: int  # RPN or NRPN
    selected_numbers: Ints = array(np.int64, 2)  # of each kind
    rpn_values: Ints = array(np.int64, RPN_COUNT)
    # The latest NRPNs and their values are kept in a ring.
    nrpn_numbers: Ints = array(np.int16, REMEMBERED_NRPNS)
    nrpn_values: Ints = array(np.int16, REMEMBERED_NRPNS)
    nrpn_count: int


class Port(Record):
    """One port or file: its channels and zones, and what it has changed, so that can be undone."""

    index: int
    channels: Records[Channel] = array(Channel, CHANNELS)
    # These count the member channels of the two MPE zones, now and after a system reset.
    lower_members: int
    upper_members: int
    initial_lower_members: int
    initial_upper_members: int
    # The master tuning adds to each channel's, and the master volume scales theirs.
    fine_semitones: float
    coarse_semitones: float
    volume: float
    changed_parts: Ints = array(np.int32, COUNT)  # for each parameter, where this port has set it
    retuned_parts: int
    sysex: Ints = array(np.uint8, MAX_SYSEX_BYTES)  # the bytes after F0
    sysex_count: int  # or UNKNOWN if no message is under way
    clock: Clock


class Mapping(Record):
    """A controller that sets a parameter from `low` to `high`, through a curve."""

    source: int  # a controller's number, or CONTROLLER_COUNT plus an NRPN
    target: int
    low: float
    high: float
    curve: int
    waits_for_takeover: bool


class PartMappings(Record):
    """The state of one part's controller mappings."""

    # For each parameter, these are the source that set it last, and the value that it set.
    last_sources: Ints = array(np.int64, COUNT)
    last_values: Floats = array(np.float64, COUNT)
    # The mappings that hold sustain and sostenuto down are copied here, so that a pedal lifts even
    # after its patch is replaced. A source of 0 stands for none.
    pedals: Records[Mapping] = array(Mapping, 2)
    is_learning: bool
    learned_source: int  # the controller that MIDI learn has caught, or 0


class MidiState(Record):
    """All ports, and the addresses through which the handler meets the rest of the core."""

    ports: Records[Port] = array(Port, MAX_PORTS)
    mappings: Records[PartMappings] = array(PartMappings, PARTS)
    has_soft_takeover: bool
    parts_address: int
    output_address: int  # of the `DerivedEvents`
    clock_bpm: float  # the latest tempo from any port's clock
    clock_count: int  # how often it has been set


class _PartList(Record):
    """The engine's parts."""

    parts: Records[Part] = array(Part, PARTS)


_part_list_at = record_at(_PartList)


@kernel
def part_of(midi: MidiState, index: int) -> Part:
    """Return one of the engine's parts. Audio thread."""
    return _part_list_at(midi.parts_address).parts[index]
