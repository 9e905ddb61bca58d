"""A patch's modulation routes and MIDI controller mappings.

A route adds an offset to a parameter and leaves its setting alone. A mapping changes the setting
itself, as turning a knob would.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.errors import VaparError, unknown_name_error
from ..base.jit import python_or_kernel
from . import parameters, yaml_io
from .parameters import ENVELOPES, LFOS
from .values import Choice, finite_float, parse_number

MAX_ROUTES = 64
CONTROLLER_COUNT = 120  # Controller numbers from 120 up are channel mode messages.
# MIDI reserves these for bank select, RPN and NRPN numbers, and data entry.
RESERVED_CONTROLLERS = (0, 6, 32, 38, 96, 97, 98, 99, 100, 101)
CURVES = Choice(("linear", "exponential", "logarithmic", "smooth"))
_TAKEOVERS = Choice(("soft", "jump"))
_STEEPNESS = 4.0  # the exponent of the exponential and logarithmic curves

# Every source runs from 0 to 1.
NOTE_SOURCES = (
    *("velocity", "key", "pressure", "slide", "random"),
    *(f"envelope_{n}" for n in range(1, ENVELOPES + 1)),
    *(f"note_lfo_{n}" for n in range(1, LFOS + 1)),
)
PART_SOURCES = (
    *(f"lfo_{n}" for n in range(1, LFOS + 1)),
    *("bend", "mod_wheel", "breath", "expression"),
    *("singer_pitch", "singer_level", "singer_brightness"),
    *(f"cc_{n}" for n in range(CONTROLLER_COUNT)),
)
SOURCES = NOTE_SOURCES + PART_SOURCES


class Route(NamedTuple):
    """A modulation route or a controller mapping, from a source to a parameter."""

    source: str
    target: str
    low: float  # the value when the source is 0
    high: float  # the value when the source is 1
    curve: str = "linear"
    by: str = ""  # for a route, a second source that scales the offset
    takeover: str = "soft"  # for a mapping, whether the knob must first reach the present value

    @property
    def is_per_note(self) -> bool:
        """Whether either source has a separate value for each note."""
        return self.source in NOTE_SOURCES or self.by in NOTE_SOURCES

    def value_at(self, position: float) -> float:
        """Return the value between `low` and `high` for a source position from 0 to 1."""
        shaped = apply_curve(position, CURVES.names.index(self.curve))
        return float(self.low + (self.high - self.low) * shaped)

    def to_document(self) -> dict[str, Any]:
        """Return the route as a YAML mapping, without optional keys that are at their default."""
        fields = ("curve", "by", "takeover")
        optional = {
            name: getattr(self, name)
            for name in fields
            if getattr(self, name) != self._field_defaults[name]
        }
        return {"from": self.source, "to": self.target, "range": [self.low, self.high], **optional}


@python_or_kernel
def apply_curve(position: float, curve: int) -> float:
    """Return a position from 0 to 1, reshaped by the curve at this index of `CURVES`."""
    if curve == 1:
        return math.expm1(_STEEPNESS * position) / math.expm1(_STEEPNESS)
    if curve == 2:
        return math.expm1(-_STEEPNESS * position) / math.expm1(-_STEEPNESS)
    return position * position * (3 - 2 * position) if curve == 3 else position


def read_routes(rows: Any) -> tuple[Route, ...]:
    """Return the routes under a patch's `modulation` key."""
    return _read_list(rows, "modulation", _read_route)


def read_mappings(rows: Any) -> tuple[Route, ...]:
    """Return the mappings under a patch's `controllers` key."""
    return _read_list(rows, "controllers", read_mapping)


def _read_list(rows: Any, key: str, read_row: Callable[[Any], Route]) -> tuple[Route, ...]:
    """Return the list under a patch's `key`, with each row read by `read_row`."""
    if not isinstance(rows, list) or len(rows) > MAX_ROUTES:
        raise VaparError(
            f"{key} must be a list of up to {MAX_ROUTES} lines such as "
            "`- {from: cc_16, to: pan, range: [-1, 1]}`"
        )
    routes = []
    for index in range(len(rows)):
        with yaml_io.item_at(rows, index) as row:
            routes.append(read_row(row))
    return tuple(routes)


def _read_route(row: Any) -> Route:
    """Return the route of one YAML mapping. A `range` of one number runs from 0 to that number."""
    yaml_io.check_keys(row, ("from", "to", "range", "curve", "by"), "a route")
    with yaml_io.item_at(row, "from") as name:
        source = _read_source(name)
    with yaml_io.item_at(row, "by") as name:
        by = "" if name is None else _read_source(name)
    with yaml_io.item_at(row, "to") as name:
        target = parameters.find(yaml_io.text(name, "to").lower())
        if not target.continuous:
            raise VaparError(f"{name} moves in steps, so it cannot be modulated; choose another")
    with yaml_io.item_at(row, "range") as written_range:
        low, high = _read_range(
            written_range if isinstance(written_range, list) else [0, written_range]
        )
    route = Route(source, target.name, low, high, _read_choice(row, "curve", CURVES), by)
    if route.is_per_note and target not in parameters.PER_NOTE_PARAMETERS:
        raise VaparError(f"{target.name} belongs to the whole part, so no one note can move it")
    return route


def read_mapping(row: Any) -> Route:
    """Return the controller mapping of one YAML mapping. It sweeps the whole range by default."""
    yaml_io.check_keys(row, ("from", "to", "range", "curve", "takeover"), "a mapping")
    with yaml_io.item_at(row, "from") as name:
        source = re.fullmatch(r"(cc|nrpn)_(0|[1-9][0-9]{0,4})", yaml_io.text(name, "from").lower())
        if not source or int(source[2]) >= (CONTROLLER_COUNT if source[1] == "cc" else 2**14):
            raise VaparError("a mapping is `from` cc_1 to cc_119, or nrpn_0 to nrpn_16383")
        _check_not_reserved(source[0])
    with yaml_io.item_at(row, "to") as name:
        target = parameters.find(yaml_io.text(name, "to").lower())
        if target.words and not isinstance(target.words, Choice):
            raise VaparError(f"{name} has no range for a controller to sweep; choose another")
    with yaml_io.item_at(row, "range") as written_range:
        choice_count = len(target.words.names) if isinstance(target.words, Choice) else 0
        full_range = [0, choice_count - 1] if choice_count else [target.lowest, target.highest]
        low, high = _read_range(full_range if written_range is None else written_range)
    curve, takeover = _read_choice(row, "curve", CURVES), _read_choice(row, "takeover", _TAKEOVERS)
    return Route(source[0], target.name, low, high, curve, takeover=takeover)


def _read_source(name: object) -> str:
    """Return a route's source in lower case, or raise `VaparError` if it cannot be used."""
    if (source := yaml_io.text(name, "a source").lower()) not in SOURCES:
        raise unknown_name_error("source", source, SOURCES, "docs/modulation.md lists them")
    _check_not_reserved(source)
    return source


def _check_not_reserved(source: str) -> None:
    """Raise `VaparError` if a source is a controller that MIDI reserves."""
    if source.startswith("cc_") and int(source[3:]) in RESERVED_CONTROLLERS:
        raise VaparError(f"MIDI keeps {source} for banks and parameter numbers; choose another")


def _read_range(ends: object) -> tuple[float, float]:
    """Return the two ends of a `range`, each limited to a million either way."""
    if not isinstance(ends, list) or len(ends) != 2 or None in ends:
        raise VaparError("it needs a `range` of two numbers, such as [-1, 1]")
    low, high = (
        min(max(finite_float(parse_number(end), "a range's end"), -1e6), 1e6) for end in ends
    )
    return low, high


def _read_choice(row: dict[Any, Any], key: str, choice: Choice) -> str:
    """Return the word under a key, or the first of the choices if the key is absent."""
    with yaml_io.item_at(row, key) as word:
        return choice.names[0] if word is None else str(choice.read(yaml_io.text(word, key), key))
