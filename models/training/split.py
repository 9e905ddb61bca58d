"""Holding some of the recordings out of training, to measure a model's error on them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
_MIN_FILES = 5  # With fewer files, single items are held out in place of whole files.
_MIN_GROUPS = 4  # With fewer items than this, nothing is held out.


def train_test_split(
    files: Sequence[list[Item]],
    test_fraction: float,
    sort_key: Callable[[list[Item]], float] | None = None,
) -> tuple[list[Item], list[Item]]:
    """Return the items to train on, and about `test_fraction` of them to hold out.

    `files` has the items of each file. Whole files are held out if there are enough, and they are
    evenly spaced through the list. With a `sort_key` they are spaced in that order instead, and
    the lowest and the highest are always trained on.
    """
    groups = list(files) if len(files) >= _MIN_FILES else [[x] for file in files for x in file]
    if sort_key:
        groups.sort(key=sort_key)
    count = 0
    if test_fraction and len(groups) >= _MIN_GROUPS:
        count = max(round(test_fraction * len(groups)), 1)
    margin = 1 if sort_key else 0
    held_out = {margin + int((n + 0.5) * (len(groups) - 2 * margin) / count) for n in range(count)}
    train = [item for index, group in enumerate(groups) if index not in held_out for item in group]
    return train, [item for index in sorted(held_out) for item in groups[index]]
