"""Counting a network's training steps, and taking them up where an earlier run was stopped."""

import contextlib
import io
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import torch

from . import resume_cache

EVERY_S = 10.0


def steps(
    count: int,
    file: Path | None,
    learners: Sequence[Any],
    random: torch.Generator,
    advance: Callable[[float], None],
) -> Iterator[int]:
    """`learners` are modules, optimisers and schedules: with `random`, all that a step changes."""
    first, saved_s, saved = 0, time.monotonic(), None
    if file:
        with contextlib.suppress(OSError, EOFError, RuntimeError, pickle.UnpicklingError):
            saved = torch.load(file, weights_only=True)
    if saved:
        for learner, state in zip(learners, saved["learners"], strict=True):
            learner.load_state_dict(state)
        random.set_state(saved["random"])
        advance(first := saved["step"])
    for step in range(first, count):
        if file and time.monotonic() - saved_s > EVERY_S:
            states = [learner.state_dict() for learner in learners]
            _save(file, {"step": step, "learners": states, "random": random.get_state()})
            saved_s = time.monotonic()
        yield step
        advance(1)


def _save(file: Path, state: dict[str, Any]) -> None:
    torch.save(state, content := io.BytesIO())
    resume_cache.keep(file, lambda out: out.write(content.getvalue()))
