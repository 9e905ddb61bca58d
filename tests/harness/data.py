"""The recordings, which are found through VAPAR_DATA and are not part of the project."""

import csv
import os
import sys
from pathlib import Path


def folder() -> Path:
    """Return the folder that VAPAR_DATA names. Exit with a message if the variable is not set."""
    if not os.environ.get("VAPAR_DATA"):
        sys.exit("set VAPAR_DATA to the folder of recordings; see docs/benchmarks.md")
    return Path(os.environ["VAPAR_DATA"])


def notes(instrument: str) -> list[tuple[Path, float]]:
    """Return each note's file and its pitch as a MIDI number, in the order of `notes.csv`."""
    directory = folder() / "notes" / instrument
    with (directory / "notes.csv").open() as table:
        rows = list(csv.DictReader(table))
    return [(directory / row["file"], _pitch(row)) for row in rows]


def _pitch(row: dict[str, str]) -> float:
    """Return a row's measured pitch, or its key if it has one and the measurement has slipped."""
    measured = float(row["measured_midi"])
    key = float(row.get("midi") or measured)
    return measured if abs(measured - key) < 1 else key
