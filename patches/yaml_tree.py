"""YAML as mappings, lists and text, which know their lines.

Every value but an empty one stays text, for its reader to make sense of. YAML's own guesses would
turn a song called `no` into False, `010` into 8, and `1e-3` into no number at all.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..base.errors import VaparError

DEEPEST = 16
MOST_VALUES = 400_000  # with those that aliases repeat
_NOTHING = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"
_Parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Mapping(dict[Any, Any]):
    """Its keys are in lower case."""

    lines: dict[Any, int]


class List(list[Any]):
    lines: dict[Any, int]


def parse(text: str) -> Any:
    try:
        return _parse(text)
    except VaparError as error:
        if not (isinstance(error.__cause__, yaml.MarkedYAMLError) and "\t" in text):
            raise
        # YAML forbids tabs in an indent. Any width that makes sense of them will do, if all agree.
        found, errors = [], []
        for width in (4, 2, 8):
            try:
                found.append(_parse(text.expandtabs(width)))
            except VaparError as another:
                errors.append(str(another))
    if not found:
        raise VaparError(f"{errors[0]}, and indent with spaces alone")
    if any(_shape(other) != _shape(found[0]) for other in found):
        raise VaparError("it mixes tabs and spaces, so its nesting is unclear; use spaces alone")
    return found[0]


def _shape(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shape(each) for key, each in value.items()}
    return list(map(_shape, value)) if isinstance(value, list) else None


def _parse(text: str) -> Any:
    try:
        return _Builder(text).document()
    except yaml.MarkedYAMLError as error:
        last = len(text.rstrip().split("\n"))  # an open bracket is noticed only past it
        line = f"line {min(error.problem_mark.line + 1, last)}" if error.problem_mark else "it"
        began = error.context_mark.line + 1 if error.context_mark else 0
        within = f", {error.context} from line {began}" if began and line != f"line {began}" else ""
        raise VaparError(
            f"{line} is not valid YAML ({error.problem}{within}); correct it"
        ) from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise VaparError("it is not readable YAML; save it as UTF-8 text") from error


class _Builder:
    def __init__(self, text: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _Parser)
        self._anchors: dict[str, Any] = {}
        self._values = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                if found is not None:
                    raise _mistake(event, "a second document starts; remove the `---` before it")
                found = value
        return found

    def _count(self, event: Any, depth: int) -> None:
        self._values += 1
        if depth > DEEPEST:
            raise _mistake(event, f"it is nested more than {DEEPEST} deep; flatten it")
        if self._values > MOST_VALUES:
            raise _mistake(
                event, f"it passes {MOST_VALUES} values; shorten it, or use fewer aliases"
            )

    def _value(self, event: Any, depth: int) -> Any:
        self._count(event, depth)
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _mistake(event, f"*{event.anchor:.40} names nothing that has ended before it")
            return self._copy(self._anchors[event.anchor], event, depth)
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:[a-z]+", event.tag):
            raise _mistake(event, f"the tag {event.tag:.60} has no meaning here; remove it")
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NOTHING else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(event, depth)
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, alias: Any, depth: int) -> Any:
        """Readers take keys out, so no two places may share a mapping."""
        self._count(alias, depth)
        copy: Mapping | List
        if isinstance(value, Mapping):
            copy = Mapping((key, self._copy(each, alias, depth + 1)) for key, each in value.items())
        elif isinstance(value, List):
            copy = List(self._copy(each, alias, depth + 1) for each in value)
        else:
            return value
        copy.lines = value.lines
        return copy

    def _list(self, start: Any, depth: int) -> List:
        items, last, gaps = List(), None, set()
        items.lines = {}
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self._value(event, depth + 1))
            if start.flow_style and last:
                gaps.add(_gap(last, event))
            last = event
        if {"decimal", "wide"} <= gaps:
            raise _mistake(start, _COMMAS)
        return items

    def _mapping(self, depth: int) -> Mapping:
        mapping, merged, last = Mapping(), [], None
        mapping.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key := self._value(event, depth + 1), str):
                raise _mistake(event, "a key must be one word or number")
            if last and _gap(last, event) == "decimal":
                raise _mistake(event, _COMMAS)
            value, key = self._value(last := next(self._events), depth + 1), key.strip().lower()
            if key == _MERGE:
                merged += (added := value if isinstance(value, list) else [value])
                if not all(isinstance(each, Mapping) for each in added):
                    raise _mistake(event, "`<<` takes an alias of keys with values")
            elif key in mapping:
                raise _mistake(event, f"{key:.60} is on line {mapping.lines[key]} too; keep one")
            else:
                mapping[key], mapping.lines[key] = value, event.start_mark.line + 1
        for other in merged:
            for key in [key for key in other if key not in mapping]:
                mapping[key], mapping.lines[key] = other[key], other.lines[key]
        return mapping


_COMMAS = "within brackets a comma parts values, so write decimals with a point, as in 0.5"


def _gap(before: Any, after: Any) -> str:
    """What the comma between two values in brackets looks like."""
    if after.start_mark.index - before.end_mark.index != 1:
        return "wide"
    whole, rest = (getattr(event, "value", "") for event in (before, after))
    is_near = before.end_mark.line == after.start_mark.line
    return "decimal" if is_near and whole.lstrip("+-").isdigit() and rest.isdigit() else "narrow"


def _mistake(event: Any, what: str) -> VaparError:
    return VaparError(f"line {event.start_mark.line + 1}: {what}")
