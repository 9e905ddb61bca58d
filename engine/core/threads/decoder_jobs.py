"""The ring that passes decoding jobs from the audio thread to the decoder thread, and back.

Every voice has one job, and the ring carries the voices' indexes past three cursors: the audio
thread posts a job, the decoder thread decodes it, and the audio thread collects it. The decoder
thread owns a job only between the first two steps. The voice kinds define what a job holds.
"""

import numpy as np

from ....base.jit import Ints, Record, array, kernel
from .cursor import Cursor
from .intrinsics import acquire, release

MAX_VOICES = 1024


class JobRing(Record):
    """The indexes of the voices whose jobs are under way. It has room for every voice."""

    posted: Cursor
    decoded: Cursor
    collected: Cursor
    voice_indexes: Ints = array(np.int64, MAX_VOICES)


@kernel
def post(ring: JobRing, voice_index: int) -> None:
    """Hand a voice's job to the decoder thread. Audio thread."""
    ring.voice_indexes[ring.posted.count % MAX_VOICES] = voice_index
    release(ring.posted, ring.posted.count + 1)


@kernel
def voice_index_at(ring: JobRing, count: int) -> int:
    """Return the index of the voice whose job lies at this value of a cursor. Any thread."""
    return ring.voice_indexes[count % MAX_VOICES]


@kernel
def finished_count(ring: JobRing) -> int:
    """Return how many decoded jobs wait to be collected. Audio thread."""
    return acquire(ring.decoded) - ring.collected.count


@kernel
def collect(ring: JobRing) -> int:
    """Take the oldest decoded job off the ring, and return its voice's index. Audio thread."""
    ring.collected.count += 1
    return voice_index_at(ring, ring.collected.count - 1)
