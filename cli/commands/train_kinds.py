"""The part of `vapar train` that finds whether each articulation is sustained or decaying."""

from collections.abc import Sequence
from pathlib import Path

import joblib
import numpy as np

from ...base.errors import VaparError
from ...models.instrument import articulations
from ...models.training import corpus, kind
from ...models.training.config import DECAYING, SUSTAINED
from ...models.training.resume_cache import ResumeCache
from .. import console

_DESCRIPTIONS = {SUSTAINED: "bowed, blown or sung", DECAYING: "plucked or struck"}
_OTHER_KIND = {SUSTAINED: DECAYING, DECAYING: SUSTAINED}


def find(paths: Sequence[Path], resume_cache: ResumeCache) -> dict[Path, str]:
    """Return the kind of each readable file, which is that of its articulation as a whole.

    The kinds are printed, and so is each file that cannot be read.
    """
    scores = _score_files(paths, resume_cache)
    groups = articulations.group_paths(scores)
    kinds = {name: kind.choose([scores[path] for path in group]) for name, group in groups.items()}
    if kinds:
        print(_describe(kinds), flush=True)
    for name, group in groups.items():
        _remark_on_other_kind({path: scores[path] for path in group}, kinds[name])
    return {path: kinds[articulations.name_for(path)] for path in scores}


def _score_files(paths: Sequence[Path], resume_cache: ResumeCache) -> dict[Path, float]:
    """Return the `kind.score` of each file that can be read, and name the others."""

    def score_or_reason(path: Path) -> float | str:
        """Return a file's score, or the reason to skip it. Any thread may call this."""
        try:
            arrays = resume_cache.load_or_analyse(
                path, lambda: {"score": np.array(kind.score(*corpus.read(path)))}
            )
        except VaparError as error:
            return str(error)
        return float(arrays["score"])

    workers, scores = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator"), {}
    with console.progress("Reading", len(paths)) as advance:
        results = workers(map(joblib.delayed(score_or_reason), paths))
        for path, result in zip(paths, results, strict=True):
            if isinstance(result, str):
                console.notify(f"Skipped {path}: {result}")
            else:
                scores[path] = result
            advance(1)
    return scores


def _describe(kinds: dict[str, str]) -> str:
    """Return a line that gives the kind of each articulation, and the way to overrule it."""
    if len(found := set(kinds.values())) == 1:
        (only,) = found
        return f"Kind: {only} ({_DESCRIPTIONS[only]}). If not, give --kind {_OTHER_KIND[only]}"
    each = ", ".join(f"{name} is {found_kind}" for name, found_kind in kinds.items())
    return f"Kind: {each}. --kind {SUSTAINED} or --kind {DECAYING} gives all one kind"


def _remark_on_other_kind(scores: dict[Path, float], chosen: str) -> None:
    """Tell the user of an articulation's files that are clearly not of its kind."""
    sign = 1 if chosen == DECAYING else -1
    if others := [path for path, score in scores.items() if sign * score < -kind.CLEAR_SCORE]:
        more = f" and {console.counted(len(others) - 1, 'more file')}" if others[1:] else ""
        console.notify(
            f"{others[0]}{more} will be learned as {chosen} with the rest, but "
            f"{'sound' if more else 'sounds'} {_DESCRIPTIONS[_OTHER_KIND[chosen]]}. Keep plucked "
            "notes apart from bowed ones, in a folder named pizzicato"
        )
