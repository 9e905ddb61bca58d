"""Accompanying a whole recording, as fast as the machine allows."""

from collections.abc import Callable

import numpy as np

from ...engine import Engine
from ...engine.core.limiter import CEILING
from ...voices.jit import Floats
from .follower import Follower

_STEP = 4096  # frames between looks for the end, so that the length does not depend on the block


def run(
    engine: Engine, follower: Follower, block_frames: int, advance: Callable[[int], None]
) -> tuple[Floats, np.ndarray]:
    """The accompaniment, as late as it is live, until it has rung out; and the history's rows."""
    blocks, rows, seen, over = [], [], 0, False
    while not over:
        over = follower.wind_up()  # the noise rings on for a step more
        for first in range(0, _STEP, block_frames):
            blocks.append(engine.render(min(block_frames, _STEP - first)))
        rows.append(follower.rows(seen, follower.count))
        seen += len(rows[-1])
        advance(_STEP)
    return np.concatenate(blocks), np.concatenate(rows)


def mixed(singer: Floats, played: Floats) -> Floats:
    """The singer in the middle, and the whole turned down if it would clip."""
    both = played.copy()
    both[: len(singer)] += singer[:, None]
    return both * min(1.0, CEILING / max(float(np.abs(both).max()), 1e-9))
