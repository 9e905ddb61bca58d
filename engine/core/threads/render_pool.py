"""Threads that share the voices of an offline render, round by round.

Each round is cut into a share for each thread. A helper claims its own, and the leader takes any
that is left, so a helper that is asleep or has no core holds nothing up.
"""

import numpy as np

from ....base.jit import Ints, Record, Records, address_of, array, kernel
from . import voice_tasks
from .cursor import Cursor
from .decoder_jobs import MAX_VOICES
from .intrinsics import acquire, claim, now_ns, relax, release

MAX_THREADS = 16  # threads, with the leader
_FEWEST_VOICES = 8  # for fewer, a round costs more than it saves
_PATIENCE_NS = 300_000  # a helper looks so long for the next round before it naps


class Crew(Record, cache_aligned=True):
    round: Cursor
    claimed: Records[Cursor] = array(Cursor, MAX_THREADS)  # the last round in which each share was
    done: Records[Cursor] = array(Cursor, MAX_THREADS)
    # These stand still during a round.
    threads: int  # or 0
    task: int
    end: int  # of the jobs, or of the voices below
    voices: Ints = array(np.int32, MAX_VOICES)


def prepare(crew: Record, threads: int) -> None:
    """While no helper runs."""
    crew["claimed"]["count"][:], crew["threads"] = crew["round"]["count"], threads


@kernel
def is_useful(crew: Record, voices: int) -> bool:
    return crew.threads > 1 and voices >= _FEWEST_VOICES


@kernel
def run(state: Record, task: int, end: int) -> None:
    """The leader: one round."""
    crew, number = state.render_pool, state.render_pool.round.count + 1
    crew.task, crew.end = task, end
    release(crew.round, number)
    for share in range(crew.threads):
        _try(state, number, share, 0)
    for share in range(crew.threads):
        while acquire(crew.done[share]) != number:
            relax()


@kernel
def assist(state: Record, thread: int) -> None:
    """A helper: join in until the rounds pause."""
    seen, seen_ns = acquire(state.render_pool.round), now_ns()
    while now_ns() - seen_ns < _PATIENCE_NS:
        number = acquire(state.render_pool.round)
        if number != seen:
            _try(state, number, thread, thread)
            seen, seen_ns = number, now_ns()
        relax()


@kernel
def _try(state: Record, number: int, share: int, thread: int) -> None:
    crew = state.render_pool
    if not claim(crew.claimed[share], number):
        return
    if crew.task == voice_tasks.DECODE:
        voice_tasks.decode(state, crew.end, share, crew.threads, thread)
    else:
        for place in range(crew.end):
            if voice_tasks.is_share(crew.voices[place], share, crew.threads):
                voice_tasks.call(
                    state, crew.task, address_of(state.voices[crew.voices[place]]), thread
                )
    release(crew.done[share], number)
