"""Resampling and windowing of sound that arrives in blocks, in constant memory."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr

from ..jit import Floats


def resample(audio: Floats, rate_hz: float, new_rate_hz: float) -> Floats:
    """Return the audio at another sample rate, with no added delay."""
    return audio if rate_hz == new_rate_hz else soxr.resample(audio, rate_hz, new_rate_hz)


def resample_blocks(
    blocks: Iterable[Floats], rate_hz: float, new_rate_hz: float, channels: int = 1
) -> Iterator[Floats]:
    """Yield a stream of float32 blocks at another sample rate, with no added delay."""
    if rate_hz == new_rate_hz:
        yield from blocks
        return
    stream, block = soxr.ResampleStream(rate_hz, new_rate_hz, channels), None
    for block in blocks:
        yield stream.resample_chunk(block)
    if block is not None:
        yield stream.resample_chunk(block[:0], last=True)


class SlidingWindow:
    """A reader of overlapping ranges of samples from a mono stream of blocks.

    Each range must start within the previous range, or exactly where that range ended.
    """

    def __init__(self, blocks: Iterable[Floats]) -> None:
        self._blocks, self._buffer_start = iter(blocks), 0
        self._buffer: Floats = np.zeros(0, np.float32)

    def read(self, first: int, end: int) -> Floats:
        """Return the samples from `first` up to `end`, or fewer if the stream ends before `end`."""
        pieces, self._buffer_start = [self._buffer[first - self._buffer_start :]], first
        missing = end - first - len(pieces[0])
        while missing > 0 and (block := next(self._blocks, None)) is not None:
            pieces.append(block)
            missing -= len(block)
        self._buffer = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
        return self._buffer[: end - first]
