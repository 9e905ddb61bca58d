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

# An action is a time in seconds, and a function whose events act at that time. It is called ahead
# of the sound. In place of a function, None has the sound rendered up to that time first.
TimedAction = tuple[float, Callable[[], None] | None]

# The tail is rendered in steps of a fixed size, so that its length is the same at any block size.
_TAIL_STEP_FRAMES = fft.MAX_SIZE
# Sound is rendered once the actions are so far ahead of it, or once so many have been called.
_CHUNK_FRAMES, _CHUNK_ACTIONS = 1 << 15, 1_000


def render_actions(
    engine: Engine, actions: Iterable[TimedAction], block_frames: int
) -> Iterator[Floats]:
    """Yield sound of shape (frames, channels), from time 0 until all of it has died away.

    The engine renders blocks of `block_frames`, and several are yielded together. The limiter's
    latency is removed, and so is the effect's if every part has an effect.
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
    """Yield the engines' sound, with each action's events on their own frame, and then the tail."""
    queues, rate_hz = [commands_of(engine) for engine in engines], engines[0].rate_hz
    origins = [queue.frame for queue in queues]

    def render(frames: int) -> Iterator[Floats]:
        for start in range(0, max(frames, 1), _CHUNK_FRAMES):
            length = min(_CHUNK_FRAMES, frames - start)
            sounds = [np.empty((length, queue.channels), np.float32) for queue in queues]
            for queue, sound in zip(queues, sounds, strict=True):
                queue.process(sound, block_frames)
            yield np.hstack(sounds) if len(sounds) > 1 else sounds[0]

    rendered = frame = waiting = 0
    try:
        for time_s, action in actions:
            frame, waiting = max(round(time_s * rate_hz), frame), waiting + 1
            if not action or frame - rendered >= _CHUNK_FRAMES or waiting > _CHUNK_ACTIONS:
                is_urgent = not action or waiting > _CHUNK_ACTIONS
                end = frame if is_urgent else frame - (frame - rendered) % _CHUNK_FRAMES
                yield from render(end - rendered)
                rendered, waiting = end, 0
            for queue, origin in zip(queues, origins, strict=True):
                queue.due_frame = origin + frame if frame > rendered else 0
            if action:
                action()
    finally:
        for queue in queues:
            queue.due_frame = 0
    yield from render(frame - rendered + _TAIL_STEP_FRAMES)
    while any(queue.is_sounding for queue in queues):
        yield from render(_TAIL_STEP_FRAMES)
    yield from render(_TAIL_STEP_FRAMES)
