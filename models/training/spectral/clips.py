"""Recordings as clips of examples."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from ....base.audio import resample
from ....base.errors import VaparError
from ....base.jit import Floats
from ...analysis.timing import RATE_HZ
from .. import corpus
from ..resume_cache import Arrays, ResumeCache

_LONGEST_S = 8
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


def read_all(
    paths: Sequence[Path], read: Reader, bookmark: ResumeCache | None = None
) -> Iterator[list[Clip] | str]:
    """Each file's clips in order, or why it is skipped."""

    def attempt(path: Path) -> list[Clip] | str:
        try:
            if bookmark:
                return _clips_of(bookmark.load_or_analyse(path, lambda: _arrays_of(read(path))))
            return read(path)
        except VaparError as error:
            return str(error)

    workers = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from workers(map(joblib.delayed(attempt), paths))


def _arrays_of(clips: Sequence[Clip]) -> Arrays:
    return {
        f"{field} {number}": np.asarray(value)
        for number, clip in enumerate(clips)
        for field, value in clip._asdict().items()
    }


def _clips_of(arrays: Arrays) -> list[Clip]:
    numbers = range(len(arrays) // len(Clip._fields))
    return [
        Clip(str(arrays[f"name {n}"]), arrays[f"rows {n}"], arrays[f"pitches {n}"]) for n in numbers
    ]


def stack_examples(clips: Sequence[Clip]) -> Floats:
    return np.concatenate([clip.rows for clip in clips])
