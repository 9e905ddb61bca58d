"""The C function behind `threads/voice_tasks.py`, which holds all of the voice kinds' code."""

import functools
from typing import Any

from ...base.jit import c_function
from .notes import decoding, life_cycle, voice_groups
from .notes.state import voice_at
from .state import state_at
from .threads import voice_tasks


def _run_task(address: int, task: int, subject: int, thread: int, shard: int, shards: int) -> None:
    """Do one task on the calling thread. `subject` is a voice's address, or the end of a shard."""
    state = state_at(address)
    scratch = state.scratch[thread]
    if task == voice_tasks.RENDER:
        life_cycle.render(state, voice_at(subject), scratch)
    elif task == voice_tasks.RUN_GROUPS:
        # A group keeps to one shard, and so to one core's cache.
        for group in range(shard, subject, shards):
            voice_groups.run(state, group, scratch)
    elif task == voice_tasks.DECODE:
        decoding.do_posted_jobs(state, subject, scratch)
    else:
        life_cycle.start_kind(state, voice_at(subject), task == voice_tasks.CHANGE_KIND)


@functools.cache
def compiled() -> Any:
    """Return the task function, whose `address` a new state needs."""
    return c_function(_run_task, voice_tasks.SIGNATURE)
