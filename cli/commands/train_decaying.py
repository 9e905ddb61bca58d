"""The part of `vapar train` for plucked and struck notes."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...models.decaying.model import DecayingModel
from ...models.instrument.articulations import SUSTAIN
from ...models.training.config import TrainingConfig
from ...models.training.decaying import recordings, trainer
from ...models.training.decaying.analysis import StruckNote
from ...models.training.resume_cache import ResumeCache
from .. import console


def analyse(paths: Sequence[Path], resume_cache: ResumeCache) -> dict[Path, list[StruckNote]]:
    """Return the notes of each file that has any, and name the files that are skipped."""
    notes_by_path = {}
    with console.progress("Analysing", len(paths)) as advance:
        for path, notes in zip(paths, recordings.analyse_files(paths, resume_cache), strict=True):
            if isinstance(notes, str):  # The text says why the file cannot be used.
                console.notify(f"Skipped {path}: {notes}")
            else:
                notes_by_path[path] = notes
            advance(1)
    return notes_by_path


def train(
    articulation: str,
    notes_by_path: Mapping[Path, Sequence[StruckNote]],
    config: TrainingConfig,
    hold_out: float,
) -> DecayingModel:
    """Return the model of one articulation, and report its error."""
    notes = [note for each in notes_by_path.values() for note in each]
    label = f"{articulation} note" if articulation != SUSTAIN else "note"
    seconds = sum(note.seconds for note in notes)
    print(f"Found {console.counted(len(notes), label)}, {seconds:.0f} s of sound", flush=True)
    with console.progress("Training", config.steps) as advance:
        model = trainer.train(notes_by_path, config, hold_out, advance)
    if (error_db := trainer.error_db(model, notes_by_path)) is None:
        print(f"No {label}s were held out, so no error was measured")
    else:
        held_out = console.counted(len(model.held_out), label)
        print(f"Error on {held_out}, held out: {error_db:.2f} dB")
    return dataclasses.replace(model, articulation=articulation)
