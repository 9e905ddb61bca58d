"""Mixing the output pairs of several engines, or of several parts, into one file's channels."""

from collections.abc import Sequence

import numpy as np

from ...base.jit import Floats, kernel, new_record
from ..core.mixer import limiter
from ..core.mixer.limiter import Limiter


class Mixdown:
    """Adds each pair of channels into the output pair that `destinations` gives it, from 0.

    The sum passes through limiters, and so comes `latency_frames` late.
    """

    def __init__(self, destinations: Sequence[int], pairs: int, rate_hz: int) -> None:
        routes = np.eye(pairs, dtype=np.float32)[list(destinations)]
        self._matrix = np.kron(routes, np.eye(2, dtype=np.float32))
        self._limiters = [new_record(Limiter) for _ in range(pairs)]
        for each in self._limiters:
            limiter.prepare(each, rate_hz)
        self.latency_frames = int(self._limiters[0].delay_frames)

    def mix(self, block: Floats) -> Floats:
        """Return the next block of the mix."""
        mixed = np.einsum("fi,io->fo", block, self._matrix, order="C")
        for pair, each in enumerate(self._limiters):
            _limit_pair(each, mixed, pair)
        return mixed

    def flush(self) -> Floats:
        """Return the end of the mix, which the limiters still hold."""
        return self.mix(np.zeros((self.latency_frames, len(self._matrix)), np.float32))


@kernel
def _limit_pair(state: Limiter, frames: Floats, pair: int) -> None:
    """Run one pair of a block's channels through a limiter, in place."""
    left, right = 2 * pair, 2 * pair + 1
    for n in range(len(frames)):
        frames[n, left], frames[n, right] = limiter.step(state, frames[n, left], frames[n, right])
