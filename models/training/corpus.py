"""Find the recordings, analyse them in parallel, and cut them into notes."""

import glob
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from ...base.audio import read_mono
from ...base.errors import VaparError
from ...base.jit import Floats
from ..analysis.frames import Frames, analyse
from ..analysis.timing import FRAME_RATE_HZ
from .chords import is_chord
from .notes import Note, cut
from .resume_cache import Arrays, ResumeCache

_DOCUMENTS = ("", ".txt", ".md", ".csv", ".json", ".yaml", ".pdf", ".png", ".jpg", ".mid", ".vapar")
_SHORTEST_S = 0.05  # of pitched sound
_FAINTEST_NOTE_DB = -30.0  # a fainter one is likely the hum of the room
_LEAST_PITCHED_SHARE = 0.1  # of a recording's energy


class Recording(NamedTuple):
    path: Path
    notes: list[Note]
    skip_reason: str = ""
    skipped_chords: Sequence[str] = ()  # the names of those that were left out from among its notes


def find_files(sources: Sequence[Path]) -> list[Path]:
    """Each named file and every file under each named folder, once, but for hidden ones."""
    found: dict[str, Path] = {}
    for source in itertools.chain.from_iterable(map(_matches, sources)):
        if not os.path.exists(source):
            raise VaparError(f"cannot find {source}; name sound files or folders of them")
        for path in _walk(source) if source.is_dir() else [source]:
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


def _matches(source: Path) -> list[Path]:
    """Windows's shells leave wildcards to the program."""
    matched = [] if os.path.exists(source) else sorted(glob.glob(str(source)))
    return list(map(Path, matched)) or [source]


def _walk(folder: Path) -> Iterator[Path]:
    seen = set()
    unreadable: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unreadable.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))
    # Reading one fails again, which gets it named among the skipped.
    yield from (Path(error.filename) for error in unreadable)


def analyse_files(
    paths: Sequence[Path], bookmark: ResumeCache | None = None
) -> Iterator[Recording]:
    """The recordings in order, as they become ready."""
    # The kernels and NumPy release the interpreter, so threads do as well as processes.
    workers = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from workers(joblib.delayed(analyse_file)(path, bookmark) for path in paths)


def read(path: Path) -> tuple[Floats, int]:
    """Its error says why the file is skipped, without the file's name."""
    if not path.is_file():
        raise VaparError("it is not a file that can be read")
    try:
        audio, rate_hz = read_mono(path)
    except VaparError as error:
        if path.suffix.lower() in _DOCUMENTS:
            raise VaparError("it is not a sound file") from error
        raise VaparError(str(error).partition(f"{path}: ")[2] or str(error)) from error
    if len(audio) < _SHORTEST_S * rate_hz:
        raise VaparError(f"it is shorter than {_SHORTEST_S} s")
    if np.ptp(audio) == 0:
        raise VaparError("it is silent")
    return audio, rate_hz


def analyse_file(path: Path, bookmark: ResumeCache | None = None) -> Recording:
    def fresh() -> Arrays:
        return analyse(*read(path))._asdict()

    try:
        frames = Frames(**(bookmark.load_or_analyse(path, fresh) if bookmark else fresh()))
    except VaparError as error:
        return Recording(path, [], str(error))
    power = 10 ** (frames.loudness_db / 10)
    pitched = frames.voiced & (frames.loudness_db > frames.loudness_db.max() + _FAINTEST_NOTE_DB)
    if (
        pitched.sum() < _SHORTEST_S * FRAME_RATE_HZ
        or power @ frames.harmonic_fraction < _LEAST_PITCHED_SHARE * power.sum()
    ):
        return Recording(path, [], "it has no steady pitch: it may be noise or a chord")
    notes: list[Note] = []
    chords: list[Note] = []
    for note in cut(path, frames, pitched):
        (chords if is_chord(note) else notes).append(note)
    if not notes:
        return Recording(path, [], "it is a chord; record one note at a time")
    return Recording(path, notes, skipped_chords=[chord.name for chord in chords])
