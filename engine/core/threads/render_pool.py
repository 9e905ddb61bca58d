"""The pool of threads that share the work of an offline render.

The audio thread starts a round of one task, which is cut into a shard for each thread. Each worker
claims its own shard, and the audio thread claims any that is left, so a sleeping worker delays
nothing. The audio thread does spin until every claimed shard is done, so a worker that loses its
core in mid-shard delays the round. That is why live playing does not use the pool.
"""

from ....base.jit import Record, Records, array, kernel
from . import voice_tasks
from .cursor import Cursor
from .intrinsics import acquire, claim, now_ns, release, spin_pause
from .voice_tasks import VoiceTasks

MAX_THREADS = 16  # This counts the audio thread.
_MIN_VOICES = 56  # Fewer voices hardly fill two groups, and a waiting worker would waste its core.
_SPIN_NS = 300_000  # A worker spins this long for the next round before it sleeps.


class RenderPool(Record, cache_aligned=True):
    """What the pool's threads share."""

    started: Cursor  # the number of the latest round
    # For each shard, the latest round in which a thread claimed it, and finished it.
    claimed: Records[Cursor] = array(Cursor, MAX_THREADS)
    finished: Records[Cursor] = array(Cursor, MAX_THREADS)
    # These do not change during a round.
    threads: int  # 0 when there is no pool
    task: int
    end: int  # the number of groups


def prepare(pool: RenderPool, threads: int) -> None:
    """Set the number of threads. No worker may be running."""
    pool.claimed["count"][:], pool.threads = pool.started.count, threads


@kernel
def is_useful(pool: RenderPool, voices: int) -> bool:
    """Return whether a round would save time for so many voices. Audio thread."""
    return pool.threads > 1 and voices >= _MIN_VOICES


@kernel
def run_round(pool: RenderPool, tasks: VoiceTasks, task: int, end: int) -> None:
    """Run every shard of a task, and return when all are finished. Audio thread."""
    number = pool.started.count + 1
    pool.task, pool.end = task, end
    release(pool.started, number)
    for shard in range(pool.threads):
        _run_if_unclaimed(pool, tasks, number, shard, 0)
    for shard in range(pool.threads):
        while acquire(pool.finished[shard]) != number:
            spin_pause()


@kernel
def join_rounds(pool: RenderPool, tasks: VoiceTasks, thread: int, seen: int) -> int:
    """Run this thread's shard of each round after `seen`, until the rounds pause. Worker thread.

    Return the number of the last round. If none has begun since `seen`, return at once.
    """
    seen_ns = now_ns() - _SPIN_NS * (acquire(pool.started) == seen)
    while now_ns() - seen_ns < _SPIN_NS:
        number = acquire(pool.started)
        if number != seen:
            _run_if_unclaimed(pool, tasks, number, thread, thread)
            seen, seen_ns = number, now_ns()
        spin_pause()
    return seen


@kernel
def _run_if_unclaimed(
    pool: RenderPool, tasks: VoiceTasks, number: int, shard: int, thread: int
) -> None:
    """Run a shard of round `number`, unless another thread has claimed it. Any thread."""
    if claim(pool.claimed[shard], number):
        voice_tasks.run_shard(tasks, pool.task, pool.end, thread, shard, pool.threads)
        release(pool.finished[shard], number)
