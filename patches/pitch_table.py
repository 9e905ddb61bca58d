"""A table of times and pitches, as a tracker or a spreadsheet saves it."""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import VaparError
from ..base.jit import Floats
from ..voices import envelope_grid
from . import text
from .values import note_of, parse_number

LARGEST_BYTES = 8 << 20
_MOST_TITLES = 32  # lines
_NO_PITCH = ("", "-", "--", "--undefined--", "?", "na", "n/a", "#n/a", "nan", "none", "null")
_FILLED = re.compile(r'[\s,;"]*([^\s,;"#]|#N/A|#[A-Z/0]+[!?])')  # a comment is not, an error is
_TIME = re.compile(r"\b(t|s|ms|secs?|(milli)?seconds?|time\w*)\b")
_PITCH = re.compile(r"\b(hz|hertz|f0|freq\w*|pitch|midi|notes?)\b")


class _Layout(NamedTuple):
    time: int = 0  # columns
    pitch: int = 1
    unit_s: float = 1.0
    is_midi: bool = False
    width: int = 0  # of the header, if there is one


def read(file: Path) -> tuple[Floats, Floats]:
    """The seconds and hertz of the rows that have a pitch. Titles and a header may lead."""
    try:
        return _read(text.read(file, LARGEST_BYTES).split("\n"))
    except VaparError as error:
        raise VaparError(f"{file}: {error}") from error


def _read(lines: list[str]) -> tuple[Floats, Floats]:
    layout, titles = _Layout(), 0
    rows: list[tuple[float, float]] = []
    filled = [(n, line) for n, line in enumerate(lines, 1) if _FILLED.match(line)]
    separator = _separator(filled[len(filled) // 2][1]) if filled else ""
    for number, line in filled:
        cells = _cells(line, separator)
        if not rows and not any(isinstance(_number(cell), float) for cell in cells[:2]):
            layout, titles = _layout(cells) or layout, titles + 1
            if titles <= _MOST_TITLES:
                continue
        try:
            rows.append(_row(cells, layout, separator))
        except (VaparError, IndexError) as error:
            cause = str(error) if isinstance(error, VaparError) else "it lacks a column"
            raise VaparError(f"line {number} is not `seconds,hz`: {cause}; mend it") from error
        if len(rows) > 1 and rows[-1][0] <= rows[-2][0]:
            raise VaparError(
                f"line {number} is no later than the last; put the rows in order of time"
            )
    times_s, hz = np.array([row for row in rows if row[1] > 0]).reshape(-1, 2).T
    if not len(hz):
        raise VaparError("it needs rows of `seconds,hz`, some with a pitch")
    return times_s, hz


def _separator(line: str) -> str:
    """A comma parts the cells only where nothing else does."""
    spaced = re.search(r"[^\s,] +[^\s,]", line) and not re.search(r", | ,|\",", line)
    return next((mark for mark in ";\t|" if mark in line.strip()), " " if spaced else ",")


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip().lower() for cell in cells]


def _layout(cells: list[str]) -> _Layout | None:
    """From a header. A line that names no such columns is a title."""
    names = [cell.replace("_", " ") for cell in cells]
    times = [place for place, name in enumerate(names) if _TIME.search(name)]
    pitches = [n for n, name in enumerate(names) if _PITCH.search(name) and n not in times]
    if not (times and pitches):
        return None
    pitch = next((place for place in pitches if "hz" in names[place]), pitches[0])
    unit_s = 1e-3 if re.search(r"\bms\b|milli", names[times[0]]) else 1.0
    is_midi = "hz" not in names[pitch] and bool(re.search("midi|note", names[pitch]))
    return _Layout(times[0], pitch, unit_s, is_midi, len(cells))


def _number(cell: str) -> object:
    """No time or pitch is in thousands with a comma, so one there is a decimal's."""
    return parse_number(cell if "." in cell else cell.replace(",", "."))


def _row(cells: list[str], layout: _Layout, separator: str) -> tuple[float, float]:
    is_split = len(cells) > 3 and not layout.width and all(map(str.isdigit, cells))
    if separator == "," and (is_split or (layout.width and any(cells[layout.width :]))):
        raise VaparError("it has too many commas, so write decimals with a point")
    time, written = _number(cells[layout.time]), cells[layout.pitch]
    if not isinstance(time, float) or not abs(time) < 1e12:
        raise VaparError(f"{cells[layout.time][:40]!r} is no time")
    if written in _NO_PITCH:
        return time * layout.unit_s, 0.0
    named = note_of(written)
    pitch = _number(written.removesuffix("hz")) if named is None else named
    is_midi = layout.is_midi or named is not None
    if (
        not isinstance(pitch, float)
        or not math.isfinite(pitch)
        or pitch > (200 if is_midi else 1e6)
    ):
        raise VaparError(f"{written[:40]!r} is no pitch")
    return time * layout.unit_s, envelope_grid.midi_to_hz(pitch) if is_midi and pitch > 0 else pitch
