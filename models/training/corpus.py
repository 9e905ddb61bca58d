"""Find the recordings, analyse them in parallel, and cut them into notes."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from ..analysis.frames import Frames, analyse
from ..analysis.timing import FRAME_RATE_HZ
from ..audio import read_mono
from ..errors import VaparError
from ..network import QUIETEST_DB
from .examples import Examples, examples_of

_DOCUMENTS = ("", ".txt", ".md", ".csv", ".json", ".yaml", ".pdf", ".png", ".jpg", ".mid", ".vapar")
_SHORTEST_S = 0.05  # of pitched sound
_SHORTEST_NOTE_S = 0.25  # a shorter one stays with its neighbour
_NOTE_STEP_SEMITONES = 0.8
_FAINTEST_NOTE_DB = -30.0  # a fainter one is likely the hum of the room
_LEAST_PITCHED_SHARE = 0.1  # of a recording's energy


class Note(NamedTuple):
    name: str
    examples: Examples


class Recording(NamedTuple):
    path: Path
    notes: list[Note]
    skipped_because: str = ""


def find_files(sources: Sequence[Path]) -> list[Path]:
    """Each named file and every file under each named folder, once, but for hidden ones."""
    found: dict[str, Path] = {}
    for source in sources:
        if not os.path.exists(source):
            raise VaparError(f"cannot find {source}; name sound files or folders of them")
        for path in _walk(source) if source.is_dir() else [source]:
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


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


def analyse_files(paths: Sequence[Path]) -> Iterator[Recording]:
    """The recordings in order, as they become ready."""
    # The kernels and NumPy release the interpreter, so threads do as well as processes.
    workers = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from workers(joblib.delayed(_analyse_file)(path) for path in paths)


def _analyse_file(path: Path) -> Recording:
    if not path.is_file():
        return Recording(path, [], "it is not a file that can be read")
    try:
        audio, rate_hz = read_mono(path)
    except VaparError as error:
        if path.suffix.lower() in _DOCUMENTS:
            return Recording(path, [], "it is not a sound file")
        return Recording(path, [], str(error).partition(f"{path}: ")[2] or str(error))
    if len(audio) < _SHORTEST_S * rate_hz:
        return Recording(path, [], f"it is shorter than {_SHORTEST_S} s")
    if np.ptp(audio) == 0:
        return Recording(path, [], "it is silent")
    frames = analyse(audio, rate_hz)
    power = 10 ** (frames.loudness_db / 10)
    pitched = frames.voiced & (frames.loudness_db > frames.loudness_db.max() + _FAINTEST_NOTE_DB)
    if (
        pitched.sum() < _SHORTEST_S * FRAME_RATE_HZ
        or power @ frames.harmonic_share < _LEAST_PITCHED_SHARE * power.sum()
    ):
        return Recording(path, [], "it has no steady pitch")
    return Recording(path, _notes(path, frames, pitched))


def _notes(path: Path, frames: Frames, pitched: np.ndarray) -> list[Note]:
    examples = examples_of(frames)
    starts = _note_starts(frames.pitch, pitched)
    notes = []
    for first, end in itertools.pairwise([*starts, len(pitched)]):
        piece = examples.rows(slice(first, end))
        name = path.name if len(starts) == 1 else f"{path.name} from {first / FRAME_RATE_HZ:.1f} s"
        played = piece.pitch[pitched[first:end]]
        belongs = (played.min() - 1 < piece.pitch) & (piece.pitch < played.max() + 1)
        notes.append(Note(name, piece.rows(belongs & (piece.level_db > QUIETEST_DB))))
    return notes


def _note_starts(pitch: np.ndarray, pitched: np.ndarray) -> list[int]:
    """A note starts where the pitch settles somewhere new. Vibrato does not count."""
    places = np.flatnonzero(pitched)
    span = int(_SHORTEST_NOTE_S * FRAME_RATE_HZ)
    starts, current = [0], float(np.median(pitch[places[:span]]))
    index = span
    while index + span <= len(places):
        ahead = pitch[places[index : index + span]]
        if (np.abs(ahead - current) > _NOTE_STEP_SEMITONES).all():
            starts.append(int(places[index - 1] + places[index] + 1) // 2)
            current = float(np.median(ahead))
            index += span
        else:
            index += 1
    return starts
