"""Reading a table of times and pitches, as a pitch tracker or a spreadsheet saves it."""

import csv
import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import VaparError, VaparWarning
from ..base.jit import Floats
from ..base.units import midi_to_hz
from . import text
from .values import parse_note, parse_number

MAX_FILE_BYTES = 8 << 20
_MAX_TITLE_LINES = 32
_NO_PITCH = ("", "-", "--", "--undefined--", "?", "na", "n/a", "#n/a", "nan", "none", "null")
# This matches a line with content. A comment is not content, but a spreadsheet's #N/A or #REF! is.
_CONTENT_LINE = re.compile(r'[\s,;"]*([^\s,;"#]|#N/A|#[A-Z/0]+[!?])')
_TIME_HEADING = re.compile(r"\b(t|s|ms|secs?|(milli)?seconds?|time\w*)\b")
_PITCH_HEADING = re.compile(r"\b(hz|hertz|f0|freq\w*|pitch|midi|notes?)\b")
_CONFIDENCE_HEADING = re.compile(r"\b(conf(idence)?|prob\w*|periodicity|clarity|voic(ed|ing))\b")
_FLAG_HEADING = re.compile(r"(is )?voiced( flag)?")  # pYIN's decision, which overrules its odds
_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_MIN_CONFIDENCE = 0.5


class _Layout(NamedTuple):
    """Which columns hold the time, the pitch and the confidence, and in which units."""

    time_column: int = 0
    pitch_column: int = 1
    time_unit_s: float = 1.0
    is_midi: bool = False
    header_width: int = 0  # the number of cells in the header, or 0 with no header
    confidence_column: int | None = 2


def read(file: Path) -> tuple[Floats, Floats]:
    """Return the times in seconds and the frequencies in hertz of the rows that have a pitch.

    Title lines and a header may come before the rows. A row of low confidence has no pitch.
    """
    try:
        rows, layout = _parse_lines(text.read(file, MAX_FILE_BYTES).split("\n"))
    except VaparError as error:
        raise VaparError(f"{file}: {error}") from error
    times_s, hz, confidences = rows[rows[:, 1] > 0].T
    if not len(hz):
        raise VaparError(f"{file}: it needs rows of `seconds,hz`, some with a pitch")
    is_rest = _is_unsure(confidences, is_named=bool(layout.header_width))
    if is_rest.all():
        raise VaparError(
            f"{file}: no pitch has a confidence of {_MIN_CONFIDENCE}; "
            "track a cleaner recording, or delete that column"
        )
    if is_rest.any() and not layout.header_width:
        message = (
            f"{file}: its third column is taken for a confidence, so rows below {_MIN_CONFIDENCE} "
            "are rests. If it is something else, add a header."
        )
        warnings.warn(message, VaparWarning, 1)
    return times_s[~is_rest], hz[~is_rest]


def _is_unsure(confidences: Floats, is_named: bool) -> np.ndarray:
    """Return a mask of the rows of low confidence. A row that gives none has NaN, and is kept.

    A named column may hold percentages. One with no name counts only if it looks like a confidence.
    """
    highest = np.nan_to_num(confidences).max()
    if not is_named and not (confidences.min() >= 0 and _MIN_CONFIDENCE <= highest <= 1):
        return np.zeros(len(confidences), bool)
    return confidences < _MIN_CONFIDENCE * (100 if highest > 2 else 1)


def _parse_lines(lines: list[str]) -> tuple[Floats, _Layout]:
    """Return rows of seconds, hertz and confidence, and the layout. Errors name the line."""
    layout, title_count = _Layout(), 0
    rows: list[tuple[float, float, float]] = []
    content_lines = [(n, line) for n, line in enumerate(lines, 1) if _CONTENT_LINE.match(line)]
    separator = _guess_separator(content_lines[len(content_lines) // 2][1]) if content_lines else ""
    for number, line in content_lines:
        cells = _split_cells(line, separator)
        if not rows and not any(isinstance(_parse_cell(cell), float) for cell in cells[:2]):
            layout, title_count = _parse_header(cells) or layout, title_count + 1
            if title_count <= _MAX_TITLE_LINES:
                continue
        try:
            rows.append((*_parse_row(cells, layout, separator), _parse_confidence(cells, layout)))
        except (VaparError, IndexError) as error:
            cause = str(error) if isinstance(error, VaparError) else "it lacks a column"
            raise VaparError(f"line {number} is not `seconds,hz`: {cause}; mend it") from error
        if len(rows) > 1 and rows[-1][0] <= rows[-2][0]:
            raise VaparError(
                f"line {number} is no later than the last; put the rows in order of time"
            )
    return np.array(rows).reshape(-1, 3), layout


def _guess_separator(line: str) -> str:
    """Return the separator of a line's cells. It is a comma only if nothing else separates them."""
    is_spaced = re.search(r"[^\s,] +[^\s,]", line) and not re.search(r", | ,|\",", line)
    return next((mark for mark in ";\t|" if mark in line.strip()), " " if is_spaced else ",")


def _split_cells(line: str, separator: str) -> list[str]:
    """Return a line's cells, stripped and in lower case."""
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip().lower() for cell in cells]


def _parse_header(cells: list[str]) -> _Layout | None:
    """Return the layout that a header gives, or None for a line with no time and pitch headings."""
    names = [cell.replace("_", " ") for cell in cells]
    time_columns = [column for column, name in enumerate(names) if _TIME_HEADING.search(name)]
    confidence_columns = [
        column
        for column, name in enumerate(names)
        if _CONFIDENCE_HEADING.search(name) and "hz" not in name
    ]
    pitch_columns = [
        column
        for column, name in enumerate(names)
        if _PITCH_HEADING.search(name) and column not in time_columns + confidence_columns
    ]
    if not (time_columns and pitch_columns):
        return None
    pitch_column = next(
        (column for column in pitch_columns if "hz" in names[column]), pitch_columns[0]
    )
    unit_s = 1e-3 if re.search(r"\bms\b|milli", names[time_columns[0]]) else 1.0
    is_midi = "hz" not in names[pitch_column] and bool(re.search("midi|note", names[pitch_column]))
    flag_columns = [column for column, name in enumerate(names) if _FLAG_HEADING.fullmatch(name)]
    confidence_column = next(iter(flag_columns + confidence_columns), None)
    return _Layout(time_columns[0], pitch_column, unit_s, is_midi, len(cells), confidence_column)


def _parse_cell(cell: str) -> object:
    """Return a cell's number, or else its text. A comma in a time or a pitch is always decimal."""
    return parse_number(cell if "." in cell else cell.replace(",", "."))


def _parse_confidence(cells: list[str], layout: _Layout) -> float:
    """Return a row's confidence, or NaN if it gives none."""
    if layout.confidence_column is None or layout.confidence_column >= len(cells):
        return math.nan
    written = cells[layout.confidence_column].removesuffix("%").strip()
    confidence = _FLAGS.get(written, _parse_cell(written))
    return confidence if isinstance(confidence, float) else math.nan


def _parse_row(cells: list[str], layout: _Layout, separator: str) -> tuple[float, float]:
    """Return a row's time in seconds and frequency in hertz, which is 0 or less for no pitch."""
    has_split_decimals = len(cells) > 3 and not layout.header_width and all(map(str.isdigit, cells))
    if separator == "," and (
        has_split_decimals or (layout.header_width and any(cells[layout.header_width :]))
    ):
        raise VaparError("it has too many commas, so write decimals with a point")
    time, written = _parse_cell(cells[layout.time_column]), cells[layout.pitch_column]
    if not isinstance(time, float) or not abs(time) < 1e12:
        raise VaparError(f"{cells[layout.time_column][:40]!r} is no time")
    if written in _NO_PITCH:
        return time * layout.time_unit_s, 0.0
    named_pitch = parse_note(written)
    pitch = _parse_cell(written.removesuffix("hz")) if named_pitch is None else named_pitch
    is_midi = layout.is_midi or named_pitch is not None
    if (
        not isinstance(pitch, float)
        or not math.isfinite(pitch)
        or pitch > (200 if is_midi else 1e6)
    ):
        raise VaparError(f"{written[:40]!r} is no pitch")
    hz = midi_to_hz(pitch) if is_midi and pitch > 0 else pitch
    return time * layout.time_unit_s, hz
