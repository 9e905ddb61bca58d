"""Recordings as clips of examples, some of which are held out."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from ....voices.jit import Floats
from ...analysis.timing import RATE_HZ
from ...audio import resample
from ...errors import VaparError
from .. import corpus

_LONGEST_S, _ENOUGH_FILES = 8, 5
_QUIETEST = 10 ** (-45 / 20)  # of a clip's loudest frame


class Clip(NamedTuple):
    name: str
    rows: Floats
    pitches: Floats


Reader = Callable[[Path], list[Clip]]


def pieces(path: Path) -> Iterator[tuple[str, Floats]]:
    """A file of any sound, in named pieces at RATE_HZ."""
    sound, rate_hz = corpus.read(path)
    sound = resample(sound - sound.mean(), rate_hz, RATE_HZ)
    parts = np.array_split(sound, -(-len(sound) // (_LONGEST_S * RATE_HZ)))
    for number, part in enumerate(parts):
        if np.ptp(part) > _QUIETEST * np.ptp(sound):
            start_s = number * len(parts[0]) / RATE_HZ
            yield path.name + f" from {start_s:.0f} s" * (len(parts) > 1), part


def sounding(magnitudes: Floats) -> np.ndarray:
    levels = np.linalg.norm(magnitudes, axis=1)
    return levels >= _QUIETEST * levels.max()


def read_all(paths: Sequence[Path], read: Reader) -> Iterator[list[Clip] | str]:
    """Each file's clips in order, or why it is skipped."""

    def attempt(path: Path) -> list[Clip] | str:
        try:
            return read(path)
        except VaparError as error:
            return str(error)

    workers = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from workers(map(joblib.delayed(attempt), paths))


def split(files: Sequence[list[Clip]], share: float) -> tuple[list[Clip], list[Clip]]:
    """Clips to train on, and about `share` to hold out: whole files, if there are enough."""
    groups = files if len(files) >= _ENOUGH_FILES else [[c] for file in files for c in file]
    count = max(round(share * len(groups)), 1) if share and len(groups) > 3 else 0
    chosen = {int((index + 0.5) * len(groups) / count) for index in range(count)}
    kept = [clip for index, group in enumerate(groups) if index not in chosen for clip in group]
    return kept, [clip for index in sorted(chosen) for clip in groups[index]]


def rows_of(clips: Sequence[Clip]) -> Floats:
    return np.concatenate([clip.rows for clip in clips])
