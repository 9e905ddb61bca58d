"""Checkpoints, which let a network's training resume at the step where it was interrupted."""

import contextlib
import io
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import torch

from . import resume_cache

INTERVAL_S = 10.0  # The time between two checkpoints.


def steps(
    count: int,
    path: Path | None,
    stateful: Sequence[Any],
    rng: torch.Generator,
    on_progress: Callable[[float], None],
) -> Iterator[int]:
    """Yield the numbers of the steps still to do, and save a checkpoint to `path` every INTERVAL_S.

    A readable checkpoint at `path` is restored first. `stateful` holds modules, optimisers and
    schedules. Together with `rng` they must be all that a step changes, so that a resumed run
    gives the same model. `on_progress` is called with each further number of finished steps.
    """
    first_step, last_save_s, saved = 0, time.monotonic(), None
    if path:
        with contextlib.suppress(OSError, EOFError, RuntimeError, pickle.UnpicklingError):
            saved = torch.load(path, weights_only=True)
    if saved:
        for item, state in zip(stateful, saved["learners"], strict=True):
            item.load_state_dict(state)
        rng.set_state(saved["random"])
        first_step = saved["step"]
        on_progress(first_step)
    for step in range(first_step, count):
        if path and time.monotonic() - last_save_s > INTERVAL_S:
            states = [item.state_dict() for item in stateful]
            _save(path, {"step": step, "learners": states, "random": rng.get_state()})
            last_save_s = time.monotonic()
        yield step
        on_progress(1)


def _save(path: Path, state: dict[str, Any]) -> None:
    """Write a checkpoint atomically, or warn if the cache cannot be written."""
    torch.save(state, content := io.BytesIO())
    resume_cache.write_or_warn(path, lambda file: file.write(content.getvalue()))
