"""The modulation matrix, whose routes add offsets to a part's parameters, and then to each note's.

A part's routes run on the audio thread, and a note's on its render thread.
"""

import re
from collections.abc import Sequence

from ....base.jit import Floats, Record, Records, array, kernel, new_record, record_at
from ....patches import routes
from ....patches.parameters import CORE_VALUE_COUNT, INDEX
from . import amp_envelope, note_expression, part_params, sources
from .note import Note
from .param_values import COUNT, HIGHEST, LOWEST
from .part_params import Part

_SMOOTHING_S = 0.006  # With this, neither a square wave nor a change of patch clicks.
_NOTE_SOURCE_COUNT = len(routes.NOTE_SOURCES)  # The part's sources are numbered after these.
_NO_SOURCE = -1
# A route to one of these parameters can bring back a note that has decayed to silence.
_LEVEL_PARAMETER = re.compile(r"sustain_db|op_\d+_(sustain_db|mix|delay)")


class _Route(Record):
    """A source that moves a parameter by `low` to `high`, through a curve, times another source."""

    source: int
    scale_source: int  # or _NO_SOURCE
    target: int
    low: float
    high: float
    curve: int


class _RouteList(Record):
    """Some of a matrix's routes."""

    routes: Records[_Route] = array(_Route, routes.MAX_ROUTES)
    count: int


class Matrix(Record):
    """A patch's routes: those that are the same for the whole part, and those of each note."""

    per_part: _RouteList
    per_note: _RouteList
    can_revive_notes: bool


_matrix_at = record_at(Matrix)


def pack(patch_routes: Sequence[routes.Route]) -> Matrix:
    """Return a patch's routes as a new record."""
    matrix = new_record(Matrix)
    for route in patch_routes:
        route_list = matrix.per_note if route.is_per_note else matrix.per_part
        packed = route_list.routes[route_list.count]
        packed.source, packed.target = routes.SOURCES.index(route.source), INDEX[route.target]
        packed.scale_source = routes.SOURCES.index(route.by) if route.by else _NO_SOURCE
        packed.low, packed.high = route[2:4]
        packed.curve = routes.CURVES.names.index(route.curve)
        route_list.count += 1
    matrix.can_revive_notes = any(_LEVEL_PARAMETER.fullmatch(each.target) for each in patch_routes)
    return matrix


@kernel
def can_revive_notes(part: Part) -> bool:
    """Return whether a part's routes can raise the level of a note that has decayed to silence."""
    address = part.loaded[part_params.ROUTES]
    return address != 0 and _matrix_at(address).can_revive_notes != 0


@kernel
def step_part(part: Part, beat: float, tick_s: float) -> None:
    """Advance a part's sources and offsets by one tick. While no note sounds, the offsets jump."""
    address = part.loaded[part_params.ROUTES]
    if address:
        sources.step_part(part.sources, part.values, beat, tick_s)
    has_routes = address != 0 and _matrix_at(address).per_part.count > 0
    if has_routes or part.is_modulated:
        coefficient = min(tick_s / _SMOOTHING_S, 1.0) if part.voice_count else 1.0
        part.is_modulated = _decay_offsets(part.offsets, coefficient) or has_routes
        if has_routes:
            of_part = part.sources.values.by_index
            _add_routes(_matrix_at(address).per_part, of_part, of_part, coefficient, part.offsets)
        _apply_offsets(part.smoothed, part.offsets, part.values.by_index)
        part.change_count += 1


@kernel
def start_note(note: Note, part: Part) -> None:
    """Give a new note its first parameter values, with no smoothing. Audio thread."""
    sources.start_note(note.sources, part.sources, note.serial)
    note.seen_change_count, note.is_modulated = -1, True
    _update_note(note, part, 0.0, 1.0)


@kernel
def step_note(note: Note, part: Part, tick_s: float) -> None:
    """Advance a note's sources and parameter values by one tick."""
    _update_note(note, part, tick_s, min(tick_s / _SMOOTHING_S, 1.0))


@kernel
def _update_note(note: Note, part: Part, tick_s: float, coefficient: float) -> None:
    """Copy the part's values if they have changed, and add the offsets of the note's routes."""
    note.has_changed = note.seen_change_count != part.change_count
    if note.has_changed:
        note.seen_change_count = part.change_count
        for index in range(CORE_VALUE_COUNT):
            note.values.by_index[index] = part.values.by_index[index]
    address = part.loaded[part_params.ROUTES]
    has_routes = address != 0 and _matrix_at(address).per_note.count > 0
    if has_routes or note.is_modulated:
        note.has_changed = True
        note.is_modulated = _decay_offsets(note.offsets, coefficient) or has_routes
        if has_routes:
            _step_note_sources(note, part, tick_s)
            of_note, of_part = note.sources.values.by_index, part.sources.values.by_index
            _add_routes(_matrix_at(address).per_note, of_note, of_part, coefficient, note.offsets)
        _apply_offsets(part.values.by_index, note.offsets, note.values.by_index)


@kernel
def _step_note_sources(note: Note, part: Part, tick_s: float) -> None:
    """Bring all of a note's own sources up to date."""
    values = note.sources.values
    values.velocity, values.key = note.velocity / 127, note.pitch.key / 127
    values.pressure = note_expression.pressure(note.expression, part.values)
    values.slide = note_expression.slide(note.expression, part.values)
    sources.step_note_lfos(note.sources, part.sources, part.values, note.serial)
    is_released = note.envelope.stage >= amp_envelope.RELEASE
    sources.step_envelopes(note.sources, note.values, is_released, 1000 * tick_s)


@kernel
def _decay_offsets(offsets: Floats, coefficient: float) -> bool:
    """Shrink the offsets, and return whether any is left.

    With `_add_routes` this forms a one-pole smoother of the given coefficient.
    """
    remaining = 0
    for index in range(COUNT):
        offsets[index] = offsets[index] * (1 - coefficient) if abs(offsets[index]) > 1e-6 else 0.0
        remaining += offsets[index] != 0
    return remaining > 0


@kernel
def _add_routes(
    route_list: _RouteList, of_note: Floats, of_part: Floats, coefficient: float, offsets: Floats
) -> None:
    """Add each route's offset, times the coefficient. The two arrays hold the sources' values."""
    for index in range(route_list.count):
        route = route_list.routes[index]
        position = routes.apply_curve(_source_value(route.source, of_note, of_part), route.curve)
        offset = route.low + (route.high - route.low) * position
        scale = _source_value(route.scale_source, of_note, of_part)
        offsets[route.target] += coefficient * offset * scale


@kernel
def _source_value(source: int, of_note: Floats, of_part: Floats) -> float:
    """Return a source's value, or 1 for _NO_SOURCE."""
    if source == _NO_SOURCE:
        return 1.0
    return of_note[source] if source < _NOTE_SOURCE_COUNT else of_part[source - _NOTE_SOURCE_COUNT]


@kernel
def _apply_offsets(values: Floats, offsets: Floats, out: Floats) -> None:
    """Write the values plus their offsets, each held within its parameter's range."""
    for index in range(COUNT):
        modulated = min(max(values[index] + offsets[index], LOWEST[index]), HIGHEST[index])
        out[index] = modulated if offsets[index] else values[index]
