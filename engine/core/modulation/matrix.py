"""Routes at work: they add offsets to a part's parameters, and then to each note's copy."""

from collections.abc import Sequence

from ....base.jit import Floats, Record, Records, array, kernel, new_record, record_at
from ....patches import routes
from ....patches.parameters import CORE_VALUE_COUNT, INDEX
from . import amp_envelope, part_params, sources
from .part_params import COUNT, HIGHEST, LOWEST

_SMOOTHING_S = 0.006  # so that neither a square wave nor a change of patch clicks
_OF_NOTE = len(routes.NOTE_SOURCES)
_NO_SOURCE = -1


class _Route(Record):
    source: int
    by: int
    target: int
    low: float
    high: float
    curve: int


class _List(Record):
    routes: Records[_Route] = array(_Route, routes.MAX_ROUTES)
    count: int


class Matrix(Record):
    of_part: _List
    of_notes: _List


_matrix_at = record_at(Matrix)


def pack(given: Sequence[routes.Route]) -> Record:
    packed = new_record(Matrix)
    for route in given:
        some = packed["of_notes" if route.is_per_note else "of_part"]
        source = routes.SOURCES.index(route.source)
        by = routes.SOURCES.index(route.by) if route.by else _NO_SOURCE
        curve = routes.CURVES.names.index(route.curve)
        some["routes"][some["count"]] = source, by, INDEX[route.target], *route[2:4], curve
        some["count"] += 1
    return packed


@kernel
def _source(index: int, of_note: Floats, of_part: Floats) -> float:
    if index == _NO_SOURCE:
        return 1.0
    return of_note[index] if index < _OF_NOTE else of_part[index - _OF_NOTE]


@kernel
def _add(some: Record, of_note: Floats, of_part: Floats, share: float, offsets: Floats) -> None:
    for number in range(some.count):
        route = some.routes[number]
        position = routes.apply_curve(_source(route.source, of_note, of_part), route.curve)
        offset = route.low + (route.high - route.low) * position
        offsets[route.target] += share * offset * _source(route.by, of_note, of_part)


@kernel
def _fade(offsets: Floats, share: float) -> bool:
    """Tells whether any is left."""
    left = 0
    for index in range(COUNT):
        offsets[index] = offsets[index] * (1 - share) if abs(offsets[index]) > 1e-6 else 0.0
        left += offsets[index] != 0
    return left > 0


@kernel
def _offset(base: Floats, offsets: Floats, out: Floats) -> None:
    for index in range(COUNT):
        moved = min(max(base[index] + offsets[index], LOWEST[index]), HIGHEST[index])
        out[index] = moved if offsets[index] else base[index]


@kernel
def step_part(part: Record, beat: float, tick_s: float) -> None:
    """With no note to click, the offsets jump to their goals."""
    address = part.loaded[part_params.ROUTES]
    if address:
        sources.step_part(part.sources, part.values, beat, tick_s)
    routed = address != 0 and _matrix_at(address).of_part.count > 0
    if routed or part.modulated:
        share = min(tick_s / _SMOOTHING_S, 1.0) if part.voices else 1.0
        part.modulated = _fade(part.offsets, share) or routed
        if routed:
            given = part.sources.values.all
            _add(_matrix_at(address).of_part, given, given, share, part.offsets)
        _offset(part.ramped, part.offsets, part.values.all)
        part.changes += 1


@kernel
def start_note(voice: Record, part: Record) -> None:
    sources.start_note(voice.sources, part.sources, voice.serial)
    voice.changes, voice.modulated = -1, True
    step_note(voice, part, 0.0, 1.0)


@kernel
def tick_note(voice: Record, part: Record, tick_s: float) -> None:
    step_note(voice, part, tick_s, min(tick_s / _SMOOTHING_S, 1.0))


@kernel
def step_note(voice: Record, part: Record, tick_s: float, share: float) -> None:
    """Bring the note's own values up to date."""
    if voice.changes != part.changes:
        voice.changes = part.changes
        for index in range(CORE_VALUE_COUNT):
            voice.values.all[index] = part.values.all[index]
    address = part.loaded[part_params.ROUTES]
    routed = address != 0 and _matrix_at(address).of_notes.count > 0
    if routed or voice.modulated:
        voice.modulated = _fade(voice.offsets, share) or routed
        if routed:
            sources.step_note(voice, part, voice.level.stage >= amp_envelope.RELEASE, tick_s)
            own, shared = voice.sources.values.all, part.sources.values.all
            _add(_matrix_at(address).of_notes, own, shared, share, voice.offsets)
        _offset(part.values.all, voice.offsets, voice.values.all)
