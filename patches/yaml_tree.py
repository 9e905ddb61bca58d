"""A YAML parser whose mappings and lists know the line of each item.

Every scalar but a null stays text, for its reader to interpret. YAML's own typing would turn a song
called `no` into False and `010` into 8, and would not take `1e-3` for a number.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..base.errors import VaparError

MAX_DEPTH = 16
MAX_VALUES = 400_000  # including the values that aliases repeat
_NULL_SPELLINGS = ("", "~", "null", "Null", "NULL")
_MERGE_KEY = "<<"
_Parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Mapping(dict[Any, Any]):
    """A YAML mapping with lower-case keys. `lines` gives each key's line number, from 1."""

    lines: dict[Any, int]


class List(list[Any]):
    """A YAML sequence. `lines` gives each index's line number, from 1."""

    lines: dict[Any, int]


def parse(text: str) -> Any:
    """Return a document as nested `Mapping`, `List`, text and None, or raise `VaparError`."""
    try:
        return _parse(text)
    except VaparError as error:
        if not (isinstance(error.__cause__, yaml.MarkedYAMLError) and "\t" in text):
            raise
        # YAML forbids tabs in an indent. Accept them if every tab width that parses gives the
        # same structure.
        documents, errors = [], []
        for width in (4, 2, 8):
            try:
                documents.append(_parse(text.expandtabs(width)))
            except VaparError as retry_error:
                errors.append(str(retry_error))
    if not documents:
        raise VaparError(f"{errors[0]}, and indent with spaces alone")
    if any(_nesting(other) != _nesting(documents[0]) for other in documents):
        raise VaparError("it mixes tabs and spaces, so its nesting is unclear; use spaces alone")
    return documents[0]


def _nesting(value: Any) -> Any:
    """Return a document with every scalar replaced by None, so that structures can be compared."""
    if isinstance(value, dict):
        return {key: _nesting(item) for key, item in value.items()}
    return list(map(_nesting, value)) if isinstance(value, list) else None


def _parse(text: str) -> Any:
    """Parse the text as it is, and turn PyYAML's errors into `VaparError`."""
    try:
        return _Builder(text).build_document()
    except yaml.MarkedYAMLError as error:
        # An unclosed bracket is reported past the last line.
        last_line = len(text.rstrip().split("\n"))
        line = f"line {min(error.problem_mark.line + 1, last_line)}" if error.problem_mark else "it"
        context_line = error.context_mark.line + 1 if error.context_mark else 0
        context = (
            f", {error.context} from line {context_line}"
            if context_line and line != f"line {context_line}"
            else ""
        )
        raise VaparError(
            f"{line} is not valid YAML ({error.problem}{context}); correct it"
        ) from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise VaparError("it is not readable YAML; save it as UTF-8 text") from error


class _Builder:
    """A builder of one document from PyYAML's events, within limits on depth and size."""

    def __init__(self, text: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _Parser)
        self._anchors: dict[str, Any] = {}
        self._value_count = 0

    def build_document(self) -> Any:
        """Return the only document in the text, or None if the text is empty."""
        document = None
        for event in self._events:
            if (
                isinstance(event, yaml.NodeEvent)
                and (value := self._build_value(event, 0)) is not None
            ):
                if document is not None:
                    raise _line_error(event, "a second document starts; remove the `---` before it")
                document = value
        return document

    def _check_limits(self, event: Any, depth: int) -> None:
        """Count one more value, and raise `VaparError` if the document is too deep or too large."""
        self._value_count += 1
        if depth > MAX_DEPTH:
            raise _line_error(event, f"it is nested more than {MAX_DEPTH} deep; flatten it")
        if self._value_count > MAX_VALUES:
            raise _line_error(
                event, f"it passes {MAX_VALUES} values; shorten it, or use fewer aliases"
            )

    def _build_value(self, event: Any, depth: int) -> Any:
        """Return the scalar, list, mapping or alias that starts with this event."""
        self._check_limits(event, depth)
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _line_error(
                    event, f"*{event.anchor:.40} names nothing that has ended before it"
                )
            return self._copy(self._anchors[event.anchor], event, depth)
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:[a-z]+", event.tag):
            raise _line_error(event, f"the tag {event.tag:.60} has no meaning here; remove it")
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULL_SPELLINGS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._build_list(event, depth)
        else:
            value = self._build_mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, alias: Any, depth: int) -> Any:
        """Return a deep copy of an alias's value, because readers remove keys from mappings."""
        self._check_limits(alias, depth)
        copy: Mapping | List
        if isinstance(value, Mapping):
            copy = Mapping((key, self._copy(item, alias, depth + 1)) for key, item in value.items())
        elif isinstance(value, List):
            copy = List(self._copy(item, alias, depth + 1) for item in value)
        else:
            return value
        copy.lines = value.lines
        return copy

    def _build_list(self, start: Any, depth: int) -> List:
        """Return the list that `start` opens. Refuse a likely decimal comma, as in `[0, 0,5]`."""
        items, previous, comma_kinds = List(), None, set()
        items.lines = {}
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self._build_value(event, depth + 1))
            if start.flow_style and previous:
                comma_kinds.add(_classify_comma(previous, event))
            previous = event
        if {"decimal", "wide"} <= comma_kinds:
            raise _line_error(start, _DECIMAL_COMMA_MESSAGE)
        return items

    def _build_mapping(self, depth: int) -> Mapping:
        """Return the mapping whose start was just read, with the keys of any `<<` merged in."""
        mapping, merged, previous = Mapping(), [], None
        mapping.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key := self._build_value(event, depth + 1), str):
                raise _line_error(event, "a key must be one word or number")
            if previous and _classify_comma(previous, event) == "decimal":
                raise _line_error(event, _DECIMAL_COMMA_MESSAGE)
            value, key = (
                self._build_value(previous := next(self._events), depth + 1),
                key.strip().lower(),
            )
            if key == _MERGE_KEY:
                merged += (added := value if isinstance(value, list) else [value])
                if not all(isinstance(item, Mapping) for item in added):
                    raise _line_error(event, "`<<` takes an alias of keys with values")
            elif key in mapping:
                raise _line_error(event, f"{key:.60} is on line {mapping.lines[key]} too; keep one")
            else:
                mapping[key], mapping.lines[key] = value, event.start_mark.line + 1
        for other in merged:
            for key in [key for key in other if key not in mapping]:
                mapping[key], mapping.lines[key] = other[key], other.lines[key]
        return mapping


_DECIMAL_COMMA_MESSAGE = (
    "within brackets a comma parts values, so write decimals with a point, as in 0.5"
)


def _classify_comma(before: Any, after: Any) -> str:
    """Classify the comma between two neighbouring values in brackets.

    Return "wide" if the gap is more than the comma alone, "decimal" if the comma lies directly
    between two whole numbers, and otherwise "narrow".
    """
    if after.start_mark.index - before.end_mark.index != 1:
        return "wide"
    whole, fraction = (getattr(event, "value", "") for event in (before, after))
    is_same_line = before.end_mark.line == after.start_mark.line
    return (
        "decimal"
        if is_same_line and whole.lstrip("+-").isdigit() and fraction.isdigit()
        else "narrow"
    )


def _line_error(event: Any, message: str) -> VaparError:
    """Return an error that names the event's line."""
    return VaparError(f"line {event.start_mark.line + 1}: {message}")
