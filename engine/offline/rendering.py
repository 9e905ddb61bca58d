"""Rendering timed actions to sound, as fast as the machine allows."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...base.jit import Floats
from ...patches.patch import Patch
from ...voices.dsp import fft
from ..compiled_thread import CompiledThread
from ..core import callback, state
from ..core.threads import render_pool
from ..engine import Engine, commands_of, parts_of

TimedAction = tuple[
    float, Callable[[], None]
]  # a time in seconds, and what to do to the engine then


def render_actions(
    engine: Engine, cues: Iterable[TimedAction], block_frames: int
) -> Iterator[Floats]:
    """Blocks from time 0 until all has died away, with the engine's latency taken out."""
    all_delayed = all(patch.effect for patch in parts_of(engine).patches)
    early = engine.effect_latency_frames if all_delayed else engine.latency_frames
    for block in _blocks(engine, cues, block_frames):
        yield block[early:]
        early = max(early - len(block), 0)


@contextlib.contextmanager
def render_threads(engine: Engine, threads: int) -> Iterator[None]:
    """Within the block, so many threads share the engine's voices. The sound is the same."""
    link, threads = commands_of(engine), min(threads, render_pool.MAX_THREADS)
    with contextlib.ExitStack() as stack:
        stack.callback(render_pool.prepare, link.state["render_pool"], 0)
        render_pool.prepare(link.state["render_pool"], threads)
        for number in range(1, threads):
            state.prepare_scratch(link.state, number)
            helper = CompiledThread(callback.run_render_thread, link.address, number)
            stack.callback(helper.close)
            helper.start()
        yield


def render_note(patch: Patch, pitch: float, held_s: float, rate_hz: int, seed: int = 0) -> Floats:
    """Its left channel."""
    engine = Engine("bell", rate_hz=rate_hz, voices=8, seed=seed)  # the quickest to load
    parts_of(engine).install(0, patch)
    cues = [(0.0, lambda: engine.note_on(pitch)), (held_s, lambda: engine.note_off(pitch))]
    return np.concatenate(list(render_actions(engine, cues, fft.MAX_SIZE)))[:, 0]


def _blocks(engine: Engine, cues: Iterable[TimedAction], block_frames: int) -> Iterator[Floats]:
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
    while commands_of(engine).is_sounding:
        yield from take(fft.MAX_SIZE)
    yield from take(fft.MAX_SIZE)
