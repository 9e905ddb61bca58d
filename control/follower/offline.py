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
# The end is checked once a step, so that the output's length does not depend on the block size.
_STEP_FRAMES = 4096


def accompany(
    engine: Engine, follower: Follower, singer: Iterable[Floats], block_frames: int
) -> Iterator[tuple[Floats, np.ndarray]]:
    """Yield the accompaniment to the singer's mono blocks, step by step, until it has rung out.

    Each step gives audio of shape (frames, 2) and the history's new rows. The accompaniment lags
    the singer as much as it does live.
    """
    window, rows_read, is_last_step = audio.SlidingWindow(singer), 0, False
    while not is_last_step:
        is_last_step = follower.finish_if_ended()  # One more step lets the voices' noise ring out.
        follower.supply_input(window, _STEP_FRAMES)
        starts = range(0, _STEP_FRAMES, block_frames)
        blocks = [engine.render(min(block_frames, _STEP_FRAMES - start)) for start in starts]
        rows = follower.history_rows(rows_read, follower.row_count)
        rows_read += len(rows)
        yield np.concatenate(blocks), rows


class SingerMix:
    """A mix of the accompaniment with the singer in the centre, turned down if it would clip.

    The singer's mono blocks must be at the engine's rate. The mix waits in the spool until its peak
    is known.
    """

    def __init__(self, singer: Iterable[Floats], spool: Spool) -> None:
        self._singer, self._spool, self._peak = audio.SlidingWindow(singer), spool, CEILING

    def add(self, accompaniment: Floats) -> None:
        """Mix the next block of accompaniment, of shape (frames, 2), with the singer."""
        voice = self._singer.read(self._spool.count, self._spool.count + len(accompaniment))
        mix = accompaniment + np.pad(voice, (0, len(accompaniment) - len(voice)))[:, None]
        self._peak = max(self._peak, float(np.abs(mix).max()))
        self._spool.append(mix)

    def blocks(self) -> Iterator[Floats]:
        """Yield the finished mix, scaled so that its peak is at most the limiter's ceiling."""
        for first in range(0, self._spool.count, _STEP_FRAMES):
            yield self._spool.read(first, first + _STEP_FRAMES) * (CEILING / self._peak)
