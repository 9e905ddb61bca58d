"""Calls to the heavy work on voices: starting, rendering and decoding.

That work lies behind one C function, in `core/task_function.py`, so that it is compiled once for
the audio thread, the decoder thread and the render pool alike. Any of those threads may call it.
Each passes its own index, which selects its scratch memory; the audio thread's index is 0.
"""

from numba import types

from ....base.jit import Record, address_of, kernel
from .intrinsics import call_function

# These tasks work on one voice.
START, CHANGE_KIND, RENDER = range(3)
# The first of these runs one shard of the groups of voices, and the second the decoder's jobs.
RUN_GROUPS, DECODE = range(3, 5)
# The arguments are the state's address, the task, its subject, the thread, the shard and the
# number of shards.
SIGNATURE = types.void(*[types.int64] * 6)


class VoiceTasks(Record):
    """The addresses that a call needs. They are set before the first block."""

    function: int
    state: int


@kernel
def run_for_voice(tasks: VoiceTasks, task: int, voice: Record) -> None:
    """Run START, CHANGE_KIND or RENDER for one voice. Audio thread."""
    call_function(tasks.function, (tasks.state, task, address_of(voice), 0, 0, 1))


@kernel
def run_shard(tasks: VoiceTasks, task: int, end: int, thread: int, shard: int, shards: int) -> None:
    """Run one shard of RUN_GROUPS or DECODE, for the groups or jobs before `end`."""
    call_function(tasks.function, (tasks.state, task, end, thread, shard, shards))
