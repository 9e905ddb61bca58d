"""Mappings from MIDI controllers to a patch's parameters, with soft takeover and MIDI learn.

Under soft takeover, a controller does nothing until it reaches its parameter's present value, so
that the parameter does not jump. All but `pack` and `source_name` runs on the audio thread.
"""

from collections.abc import Sequence

from ....base.jit import Record, Records, array, kernel, new_record, record_at
from ....patches import parameters, routes
from ....patches.parameters import INDEX, PARTS
from ....patches.routes import CONTROLLER_COUNT
from ..events import event_types
from ..modulation import part_params
from ..modulation.part_params import PEDAL, SOSTENUTO
from . import output
from .state import UNKNOWN, Mapping, MidiState, part_of
from .status import SOFT_PEDAL, SOSTENUTO_PEDAL, SUSTAIN_PEDAL

_TAKEOVER_TOLERANCE = 1.5 / 127  # as a fraction of a controller's travel


class MappingTable(Record):
    """A patch's mappings."""

    mappings: Records[Mapping] = array(Mapping, routes.MAX_ROUTES)
    count: int


_table_at = record_at(MappingTable)


def pack(patch_mappings: Sequence[routes.Route]) -> MappingTable:
    """Return a patch's mappings as a new record."""
    table = new_record(MappingTable)
    for mapping, packed in zip(patch_mappings, table.mappings, strict=False):
        kind, _, number = mapping.source.partition("_")
        packed.source = int(number) + (CONTROLLER_COUNT if kind == "nrpn" else 0)
        packed.target, packed.low, packed.high = INDEX[mapping.target], mapping.low, mapping.high
        packed.curve = routes.CURVES.names.index(mapping.curve)
        is_continuous = parameters.find(mapping.target).continuous
        packed.waits_for_takeover = is_continuous and mapping.takeover == "soft"
    table.count = len(patch_mappings)
    return table


def source_name(source: int) -> str:
    """Return a mapping's source as a patch names it, such as "cc_21" or "nrpn_130"."""
    return f"cc_{source}" if source < CONTROLLER_COUNT else f"nrpn_{source - CONTROLLER_COUNT}"


@kernel
def handle(midi: MidiState, parts: int, source: int, previous: float, position: float) -> int:
    """Apply a controller's move from `previous`, which may be UNKNOWN.

    Return those of the parts on which it is not mapped, and so keeps its usual meaning.
    """
    start = position if previous == UNKNOWN else previous
    for index in range(PARTS):
        if event_types.has_part(parts, index) and _move(midi, index, source, start, position):
            parts &= ~(1 << index)
    return parts


@kernel
def lift_pedals(midi: MidiState) -> None:
    """Lift every pedal that a mapped controller holds down, on all parts."""
    for index in range(PARTS):
        for pedal in midi.mappings[index].pedals:
            if pedal.source:
                pedal.source = 0
                output.send(midi, event_types.SET, 1 << index, pedal.target, 0, event_types.BY_MIDI)


@kernel
def _move(midi: MidiState, index: int, source: int, start: float, position: float) -> bool:
    """Apply a controller's move on one part, and return whether it is mapped there."""
    state, is_mapped = midi.mappings[index], False
    # MIDI learn ignores the three pedals, because a player seldom means to map one.
    if state.is_learning and source not in (SUSTAIN_PEDAL, SOSTENUTO_PEDAL, SOFT_PEDAL):
        state.is_learning, state.learned_source = False, source
        return True
    for pedal in state.pedals:
        if pedal.source == source:
            _apply(midi, index, pedal, position)
    address = part_of(midi, index).loaded[part_params.MAPPINGS]
    for row in range(_table_at(address).count if address else 0):
        mapping = _table_at(address).mappings[row]
        if mapping.source == source:
            is_mapped = True
            if _has_taken_over(midi, index, mapping, start, position):
                _apply(midi, index, mapping, position)
    return is_mapped


@kernel
def _apply(midi: MidiState, index: int, mapping: Mapping, position: float) -> None:
    """Set a mapping's parameter to the value, or the named choice, at this position."""
    state, target = midi.mappings[index], mapping.target
    value = output.clamp(target, _value_at(mapping, position))
    if value != part_of(midi, index).targets[target]:
        output.send(midi, event_types.SET, 1 << index, target, value, event_types.BY_MIDI)
    state.last_sources[target], state.last_values[target] = mapping.source, value
    if target in (PEDAL, SOSTENUTO):
        slot = int(target == SOSTENUTO)
        state.pedals[slot] = mapping
        if value < 0.5:
            state.pedals[slot].source = 0


@kernel
def _has_taken_over(
    midi: MidiState, index: int, mapping: Mapping, start: float, position: float
) -> bool:
    """Return whether a controller that moved from `start` may set its parameter.

    It may if it set the present value itself, or if this move passed over that value.
    """
    state, value = midi.mappings[index], part_of(midi, index).targets[mapping.target]
    is_own = state.last_sources[mapping.target] == mapping.source
    if not (midi.has_soft_takeover and mapping.waits_for_takeover):
        return True
    if is_own and state.last_values[mapping.target] == value:
        return True
    # A value outside the mapping's range is picked up at the nearer end.
    reachable = min(max(value, min(mapping.low, mapping.high)), max(mapping.low, mapping.high))
    first = _value_at(mapping, max(min(start, position) - _TAKEOVER_TOLERANCE, 0.0))
    last = _value_at(mapping, min(max(start, position) + _TAKEOVER_TOLERANCE, 1.0))
    return min(first, last) - 1e-9 <= reachable <= max(first, last) + 1e-9


@kernel
def _value_at(mapping: Mapping, position: float) -> float:
    """Return a mapping's value for a controller's position from 0 to 1."""
    return mapping.low + (mapping.high - mapping.low) * routes.apply_curve(position, mapping.curve)
