"""Accompanying a whole recording, as fast as the machine allows."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ...base.spool import Spool
from ...engine import Engine
from ...engine.core.mixer.limiter import CEILING
from .follower import Follower

STEREO_FRAME = np.dtype((np.float32, 2))
_STEP = 4096  # frames between looks for the end, so that the length does not depend on the block


def accompany(
    engine: Engine, follower: Follower, singer: Iterable[Floats], block_frames: int
) -> Iterator[tuple[Floats, np.ndarray]]:
    """The accompaniment, as late as it is live, until it has rung out; with the history's rows."""
    window, seen, over = audio.SlidingWindow(singer), 0, False
    while not over:
        over = follower.finish_if_ended()  # the noise rings on for a step more
        follower.supply(window, _STEP)
        sizes = (min(block_frames, _STEP - first) for first in range(0, _STEP, block_frames))
        played = np.concatenate([engine.render(size) for size in sizes])
        rows = follower.history_rows(seen, follower.row_count)
        seen += len(rows)
        yield played, rows


class SingerMix:
    """The singer in the middle, and the whole turned down if it would clip."""

    def __init__(self, singer: Iterable[Floats], spool: Spool) -> None:
        self._singer, self._spool, self._peak = audio.SlidingWindow(singer), spool, CEILING

    def add(self, played: Floats) -> None:
        sung = self._singer.read(self._spool.count, self._spool.count + len(played))
        both = played + np.pad(sung, (0, len(played) - len(sung)))[:, None]
        self._peak = max(self._peak, float(np.abs(both).max()))
        self._spool.append(both)

    def blocks(self) -> Iterator[Floats]:
        for first in range(0, self._spool.count, _STEP):
            yield self._spool.read(first, first + _STEP) * (CEILING / self._peak)
