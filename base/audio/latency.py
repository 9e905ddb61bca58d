"""Latency compensation for streams of blocks."""

from collections.abc import Iterable, Iterator

from ..jit import Floats


def trim(blocks: Iterable[Floats], frames: int) -> Iterator[Floats]:
    """Yield each block, without the stream's first `frames` frames. Early blocks may be empty."""
    for block in blocks:
        yield block[frames:]
        frames = max(frames - len(block), 0)
