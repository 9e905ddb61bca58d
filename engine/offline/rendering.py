"""Rendering a sequence of timed actions on an engine to blocks of audio."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ...base.audio.latency import trim
from ...base.jit import Floats
from ...patches.patch import Patch
from ...voices.dsp import fft
from ..compiled_thread import CompiledThread
from ..core import thread_loops
from ..core.kinds import registry
from ..core.threads import render_pool
from ..engine import Engine, commands_of, parts_of

# An action is a time in seconds, and a function that acts on the engine at that time.
TimedAction = tuple[float, Callable[[], None]]

# The tail is rendered in steps of a fixed size, so that its length is the same at any block size.
_TAIL_STEP_FRAMES = fft.MAX_SIZE


def render_actions(
    engine: Engine, actions: Iterable[TimedAction], block_frames: int
) -> Iterator[Floats]:
    """Yield blocks of shape (frames, channels), from time 0 until all sound has died away.

    The limiter's latency is removed, and so is the effect's if every part has an effect.
    """
    return render_together([engine], actions, block_frames)


def render_together(
    engines: Sequence[Engine], actions: Iterable[TimedAction], block_frames: int
) -> Iterator[Floats]:
    """Do as `render_actions` for engines of one sample rate, with their channels side by side."""
    all_have_effects = all(p.effect for engine in engines for p in parts_of(engine).patches)
    first = engines[0]
    latency_frames = first.effect_latency_frames if all_have_effects else first.latency_frames
    yield from trim(_render_with_latency(engines, actions, block_frames), latency_frames)


@contextlib.contextmanager
def render_threads(engine: Engine, threads: int) -> Iterator[None]:
    """Within the block, render the engine's voices on `threads` threads, counting the caller's.

    The samples do not depend on the number of threads.
    """
    commands, threads = commands_of(engine), min(threads, render_pool.MAX_THREADS)
    with contextlib.ExitStack() as stack:
        stack.callback(render_pool.prepare, commands.state.render_pool, 0)
        render_pool.prepare(commands.state.render_pool, threads)
        for index in range(1, threads):
            registry.prepare(commands.state.scratch[index])
            worker = CompiledThread(thread_loops.run_render_thread, commands.address, index)
            stack.callback(worker.close)
            worker.start()
        yield


def render_note(patch: Patch, pitch: float, held_s: float, rate_hz: int, seed: int = 0) -> Floats:
    """Return the left channel of one note of a patch, held for `held_s` and left to die away."""
    # An engine must start with some patch, and the bell is the quickest to load.
    engine = Engine("bell", rate_hz=rate_hz, voices=8, seed=seed)
    parts_of(engine).install(0, patch)
    actions = [(0.0, lambda: engine.note_on(pitch)), (held_s, lambda: engine.note_off(pitch))]
    return np.concatenate(list(render_actions(engine, actions, fft.MAX_SIZE)))[:, 0]


def _render_with_latency(
    engines: Sequence[Engine], actions: Iterable[TimedAction], block_frames: int
) -> Iterator[Floats]:
    """Yield the engines' blocks, running each action on its own frame, and then the tail."""

    def render(frames: int) -> Iterator[Floats]:
        for start in range(0, frames, block_frames):
            blocks = [engine.render(min(block_frames, frames - start)) for engine in engines]
            yield np.hstack(blocks) if len(blocks) > 1 else blocks[0]

    frame = 0
    for time_s, action in actions:
        action_frame = max(round(time_s * engines[0].rate_hz), frame)
        yield from render(action_frame - frame)
        frame = action_frame
        action()
    yield from render(_TAIL_STEP_FRAMES)
    while any(commands_of(engine).is_sounding for engine in engines):
        yield from render(_TAIL_STEP_FRAMES)
    yield from render(_TAIL_STEP_FRAMES)
