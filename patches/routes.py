"""What moves a parameter: a patch's modulation routes, and its controllers' mappings.

A route adds to a parameter, and leaves its setting alone. A mapping sets it, as a hand would.
"""

import math
import re
from typing import Any, NamedTuple

from ..base.errors import VaparError, unknown_name_error
from ..base.jit import kernel
from . import parameters, yaml_io
from .parameters import ENVELOPES, LFOS
from .values import Choice, finite_float, parse_number

MAX_ROUTES = 64
CONTROLLERS = 120  # the numbers after these are mode messages
# These choose banks and parameter numbers, and carry the latter's data.
RESERVED_CONTROLLERS = (0, 6, 32, 38, 96, 97, 98, 99, 100, 101)
CURVES = Choice(("linear", "exponential", "logarithmic", "smooth"))
_TAKEOVERS = Choice(("soft", "jump"))
_STEEPNESS = 4.0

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
    *(f"cc_{n}" for n in range(CONTROLLERS)),
)
SOURCES = NOTE_SOURCES + PART_SOURCES


class Route(NamedTuple):
    source: str
    target: str
    low: float  # where the source is 0
    high: float
    curve: str = "linear"
    by: str = ""  # a route's second source, which scales it
    takeover: str = "soft"  # a mapping's

    @property
    def is_per_note(self) -> bool:
        return self.source in NOTE_SOURCES or self.by in NOTE_SOURCES

    def value_at(self, position: float) -> float:
        bent = apply_curve.py_func(position, CURVES.names.index(self.curve))  # type: ignore[attr-defined]
        return float(self.low + (self.high - self.low) * bent)

    def document(self) -> dict[str, Any]:
        fields = ("curve", "by", "takeover")
        rest = {f: getattr(self, f) for f in fields if getattr(self, f) != self._field_defaults[f]}
        return {"from": self.source, "to": self.target, "range": [self.low, self.high], **rest}


@kernel
def apply_curve(position: float, curve: int) -> float:
    if curve == 1:
        return math.expm1(_STEEPNESS * position) / math.expm1(_STEEPNESS)
    if curve == 2:
        return math.expm1(-_STEEPNESS * position) / math.expm1(-_STEEPNESS)
    return position * position * (3 - 2 * position) if curve == 3 else position


def read_routes(rows: Any) -> tuple[Route, ...]:
    return _read(rows, "modulation", _route)


def read_mappings(rows: Any) -> tuple[Route, ...]:
    return _read(rows, "controllers", read_mapping)


def _read(rows: Any, what: str, one: Any) -> tuple[Route, ...]:
    if not isinstance(rows, list) or len(rows) > MAX_ROUTES:
        raise VaparError(
            f"{what} must be a list of up to {MAX_ROUTES} lines such as "
            "`- {from: cc_16, to: pan, range: [-1, 1]}`"
        )
    found = []
    for place in range(len(rows)):
        with yaml_io.at(rows, place) as row:
            found.append(one(row))
    return tuple(found)


def _route(row: Any) -> Route:
    yaml_io.check_keys(row, ("from", "to", "range", "curve", "by"), "a route")
    with yaml_io.at(row, "from") as name:
        source = _source(name)
    with yaml_io.at(row, "by") as name:
        by = "" if name is None else _source(name)
    with yaml_io.at(row, "to") as name:
        target = parameters.find(yaml_io.text(name, "to").lower())
        if not target.continuous:
            raise VaparError(f"{name} moves in steps, so it cannot be modulated; choose another")
    with yaml_io.at(row, "range") as ends:
        low, high = _ends(ends if isinstance(ends, list) else [0, ends])
    route = Route(source, target.name, low, high, _word(row, "curve", CURVES), by)
    if route.is_per_note and target not in parameters.PER_NOTE_PARAMETERS:
        raise VaparError(f"{target.name} belongs to the whole part, so no one note can move it")
    return route


def read_mapping(row: Any) -> Route:
    yaml_io.check_keys(row, ("from", "to", "range", "curve", "takeover"), "a mapping")
    with yaml_io.at(row, "from") as name:
        found = re.fullmatch(r"(cc|nrpn)_(0|[1-9][0-9]{0,4})", yaml_io.text(name, "from").lower())
        if not found or int(found[2]) >= (CONTROLLERS if found[1] == "cc" else 2**14):
            raise VaparError("a mapping is `from` cc_1 to cc_119, or nrpn_0 to nrpn_16383")
        _check_free(found[0])
    with yaml_io.at(row, "to") as name:
        target = parameters.find(yaml_io.text(name, "to").lower())
        if target.words and not isinstance(target.words, Choice):
            raise VaparError(f"{name} has no range for a controller to sweep; choose another")
    with yaml_io.at(row, "range") as ends:
        choices = len(target.words.names) if isinstance(target.words, Choice) else 0
        whole = [0, choices - 1] if choices else [target.lowest, target.highest]
        low, high = _ends(whole if ends is None else ends)
    curve, takeover = _word(row, "curve", CURVES), _word(row, "takeover", _TAKEOVERS)
    return Route(found[0], target.name, low, high, curve, takeover=takeover)


def _source(name: object) -> str:
    if (source := yaml_io.text(name, "a source").lower()) not in SOURCES:
        raise unknown_name_error("source", source, SOURCES, "docs/modulation.md lists them")
    _check_free(source)
    return source


def _check_free(source: str) -> None:
    if source.startswith("cc_") and int(source[3:]) in RESERVED_CONTROLLERS:
        raise VaparError(f"MIDI keeps {source} for banks and parameter numbers; choose another")


def _ends(ends: object) -> tuple[float, float]:
    if not isinstance(ends, list) or len(ends) != 2 or None in ends:
        raise VaparError("it needs a `range` of two numbers, such as [-1, 1]")
    low, high = (
        min(max(finite_float(parse_number(end), "a range's end"), -1e6), 1e6) for end in ends
    )
    return low, high


def _word(row: dict[Any, Any], key: str, choice: Choice) -> str:
    with yaml_io.at(row, key) as word:
        return choice.names[0] if word is None else str(choice.read(yaml_io.text(word, key), key))
