"""Rendering timed actions to sound, as fast as the machine allows."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..patches.patch import Patch
from ..voices import fft
from ..voices.jit import Floats
from .core import crew, entries, state
from .engine import Engine, link_of, parts_of
from .threads import CompiledThread

Cue = tuple[float, Callable[[], None]]  # a time in seconds, and what to do to the engine then


def perform(engine: Engine, cues: Iterable[Cue], block_frames: int) -> Iterator[Floats]:
    """Blocks from time 0 until all has died away, with the engine's latency taken out."""
    all_delayed = all(patch.effect for patch in parts_of(engine).patches)
    early = engine.effect_latency_frames if all_delayed else engine.latency_frames
    for block in _blocks(engine, cues, block_frames):
        yield block[early:]
        early = max(early - len(block), 0)


@contextlib.contextmanager
def crewed(engine: Engine, threads: int) -> Iterator[None]:
    """Within the block, so many threads share the engine's voices. The sound is the same."""
    link, threads = link_of(engine), min(threads, crew.MOST)
    with contextlib.ExitStack() as stack:
        stack.callback(crew.prepare, link.state["crew"], 0)
        crew.prepare(link.state["crew"], threads)
        for number in range(1, threads):
            state.prepare_tools(link.state, number)
            helper = CompiledThread(entries.run_helper, link.address, number)
            stack.callback(helper.close)
            helper.start()
        yield


def one_note(patch: Patch, pitch: float, held_s: float, rate_hz: int, seed: int = 0) -> Floats:
    """Its left channel."""
    engine = Engine("bell", rate_hz=rate_hz, voices=8, seed=seed)  # the quickest to load
    parts_of(engine).install(0, patch)
    cues = [(0.0, lambda: engine.note_on(pitch)), (held_s, lambda: engine.note_off(pitch))]
    return np.concatenate(list(perform(engine, cues, fft.MAX_SIZE)))[:, 0]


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
