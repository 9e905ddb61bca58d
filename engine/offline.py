"""Rendering timed actions to sound, as fast as the machine allows."""

from collections.abc import Callable, Iterable, Iterator

from ..voices import fft
from ..voices.jit import Floats
from .engine import Engine, link_of

Cue = tuple[float, Callable[[], None]]  # a time in seconds, and what to do to the engine then


def perform(engine: Engine, cues: Iterable[Cue], block_frames: int) -> Iterator[Floats]:
    """Blocks from time 0 until all has died away, with the engine's latency taken out."""
    early = engine.latency_frames
    for block in _blocks(engine, cues, block_frames):
        yield block[early:]
        early = max(early - len(block), 0)


def _blocks(engine: Engine, cues: Iterable[Cue], block_frames: int) -> Iterator[Floats]:
    def take(frames: int) -> Iterator[Floats]:
        for first in range(0, frames, block_frames):
            yield engine.render(min(block_frames, frames - first))

    now = 0
    for time_s, action in cues:
        due = max(round(time_s * engine.rate_hz), now)
        yield from take(due - now)
        now = due
        action()
    # In steps of a fixed size, so that the length does not depend on the block size.
    yield from take(fft.MAX_SIZE)
    while link_of(engine).is_sounding:
        yield from take(fft.MAX_SIZE)
    yield from take(fft.MAX_SIZE)
