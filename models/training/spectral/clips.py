"""Reading recordings as clips, the groups of training examples of the spectral models."""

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

_MAX_SEGMENT_S = 8
# A segment this far below its file, or a frame this far below its clip's loudest, is dropped.
_SILENCE_RATIO = 10 ** (-45 / 20)


class Clip(NamedTuple):
    """The training examples from one note, or from one segment of a file."""

    name: str
    rows: Floats  # the examples, along the first axis
    pitches: Floats  # the MIDI note number of each example, or empty for the effect


Reader = Callable[[Path], list[Clip]]


def read_segments(path: Path) -> Iterator[tuple[str, Floats]]:
    """Cut a file of any sound into equal segments at RATE_HZ, and yield each name and segment."""
    sound, rate_hz = corpus.read(path)
    sound = resample(sound - sound.mean(), rate_hz, RATE_HZ)
    segments = np.array_split(sound, -(-len(sound) // (_MAX_SEGMENT_S * RATE_HZ)))
    for number, segment in enumerate(segments):
        if np.ptp(segment) > _SILENCE_RATIO * np.ptp(sound):
            start_s = number * len(segments[0]) / RATE_HZ
            yield f"{path.name} from {start_s:.0f} s" if len(segments) > 1 else path.name, segment


def is_audible(magnitudes: Floats) -> np.ndarray:
    """Return a mask of the spectra (frames, bins) that are within 45 dB of the loudest."""
    levels = np.linalg.norm(magnitudes, axis=1)
    return levels >= _SILENCE_RATIO * levels.max()


def read_all(
    paths: Sequence[Path], read: Reader, cache: ResumeCache | None = None
) -> Iterator[list[Clip] | str]:
    """Read files on a pool of threads, and yield in order each file's clips or why it is skipped.

    With a `cache`, the clips of an earlier, interrupted run are reused.
    """

    def try_read(path: Path) -> list[Clip] | str:
        """Return a file's clips, or the message of the error that reading it raised."""
        try:
            if cache:
                return _from_arrays(cache.load_or_analyse(path, lambda: _to_arrays(read(path))))
            return read(path)
        except VaparError as error:
            return str(error)

    pool = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from pool(map(joblib.delayed(try_read), paths))


def _to_arrays(clips: Sequence[Clip]) -> Arrays:
    """Return clips as the named arrays that the resume cache stores."""
    return {
        f"{field} {number}": np.asarray(value)
        for number, clip in enumerate(clips)
        for field, value in clip._asdict().items()
    }


def _from_arrays(arrays: Arrays) -> list[Clip]:
    """Return the clips that `_to_arrays` stored."""
    return [
        Clip(str(arrays[f"name {n}"]), arrays[f"rows {n}"], arrays[f"pitches {n}"])
        for n in range(len(arrays) // len(Clip._fields))
    ]


def stack_examples(clips: Sequence[Clip]) -> Floats:
    """Return the examples of all the clips as one array."""
    return np.concatenate([clip.rows for clip in clips])
