"""The recordings, which are found through VAPAR_DATA and are not part of the project."""

import csv
import os
import sys
from pathlib import Path


def folder() -> Path:
    if not os.environ.get("VAPAR_DATA"):
        sys.exit("set VAPAR_DATA to the folder of recordings; see docs/benchmarks.md")
    return Path(os.environ["VAPAR_DATA"])


def notes(instrument: str) -> list[tuple[Path, float]]:
    """Each note's file and its pitch as a MIDI number, in the order of `notes.csv`."""
    home = folder() / "notes" / instrument
    with (home / "notes.csv").open() as table:
        return [(home / row["file"], float(row["measured_midi"])) for row in csv.DictReader(table)]
