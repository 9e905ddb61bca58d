"""Analysing recordings of decaying notes in parallel, with a cache from which a run can resume."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import joblib
import numpy as np

from ....base.errors import VaparError
from ...decaying.strike import new_strikes
from .. import corpus
from ..resume_cache import Arrays, ResumeCache
from . import analysis
from .analysis import StruckNote


def analyse_files(paths: Sequence[Path], cache: ResumeCache) -> Iterator[list[StruckNote] | str]:
    """Yield each file's notes, or the reason why it has none, in order as they become ready."""
    workers = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from workers(joblib.delayed(_analyse_file)(path, cache) for path in paths)


def _analyse_file(path: Path, cache: ResumeCache) -> list[StruckNote] | str:
    """Return a file's notes, or the reason why it has none. Any thread may call this."""

    def run_analysis() -> Arrays:
        """Return the file's notes in the form that is cached."""
        return _to_arrays(analysis.analyse(*corpus.read(path), path.name))

    try:
        return _from_arrays(cache.load_or_analyse(path, run_analysis))
    except VaparError as error:
        return str(error)


def _to_arrays(notes: Sequence[StruckNote]) -> Arrays:
    """Return an array for each field of the notes, with a row for each note."""
    strikes = new_strikes(len(notes))
    for index, note in enumerate(notes):
        strikes[index] = note.strike
    names = (name for name in StruckNote._fields if name != "strike")
    columns = {name: np.array([getattr(note, name) for note in notes]) for name in names}
    return columns | {"strike": np.asarray(strikes)}


def _from_arrays(arrays: Arrays) -> list[StruckNote]:
    """Return the notes that `_to_arrays` stored."""
    strikes = new_strikes(len(arrays["strike"]))
    np.asarray(strikes)[:] = arrays["strike"]
    columns = {name: list(x) if x.ndim > 1 else x.tolist() for name, x in arrays.items()}
    columns["strike"] = list(strikes)
    rows = zip(*(columns[name] for name in StruckNote._fields), strict=True)
    return [StruckNote(*row) for row in rows]
