"""Sound as a stream of blocks, so that its length costs no memory."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr

from ..jit import Floats


def resample(audio: Floats, rate_hz: float, new_rate_hz: float) -> Floats:
    """The same sound, with the same timing, at another rate."""
    return audio if rate_hz == new_rate_hz else soxr.resample(audio, rate_hz, new_rate_hz)


def resample_blocks(
    blocks: Iterable[Floats], rate_hz: float, new_rate_hz: float, channels: int = 1
) -> Iterator[Floats]:
    """Likewise, for blocks of float32."""
    if rate_hz == new_rate_hz:
        yield from blocks
        return
    stream, block = soxr.ResampleStream(rate_hz, new_rate_hz, channels), None
    for block in blocks:
        yield stream.resample_chunk(block)
    if block is not None:
        yield stream.resample_chunk(block[:0], last=True)


class SlidingWindow:
    """Stretches of one channel's stream. Each starts within the last, or where that ended."""

    def __init__(self, blocks: Iterable[Floats]) -> None:
        self._blocks, self._first = iter(blocks), 0
        self._held: Floats = np.zeros(0, np.float32)

    def read(self, first: int, end: int) -> Floats:
        """Fewer samples, or none, once the stream has ended."""
        pieces, self._first = [self._held[first - self._first :]], first
        missing = end - first - len(pieces[0])
        while missing > 0 and (block := next(self._blocks, None)) is not None:
            pieces.append(block)
            missing -= len(block)
        self._held = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
        return self._held[: end - first]
