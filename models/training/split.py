"""Keeping some recordings back, to measure a model's error on."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
_ENOUGH_FILES = 5  # to hold out whole ones
_ENOUGH_GROUPS = 4


def train_test_split(
    files: Sequence[list[Item]], share: float, rank: Callable[[list[Item]], float] | None = None
) -> tuple[list[Item], list[Item]]:
    """What to train on, and about `share` to hold out, evenly spread: whole files, if there are
    enough. With a `rank` it is spread over that, and the lowest and highest are trained on."""
    groups = list(files) if len(files) >= _ENOUGH_FILES else [[x] for file in files for x in file]
    if rank:
        groups.sort(key=rank)
    count = max(round(share * len(groups)), 1) if share and len(groups) >= _ENOUGH_GROUPS else 0
    ends = 1 if rank else 0
    chosen = {ends + int((n + 0.5) * (len(groups) - 2 * ends) / count) for n in range(count)}
    kept = [item for index, group in enumerate(groups) if index not in chosen for item in group]
    return kept, [item for index in sorted(chosen) for item in groups[index]]
