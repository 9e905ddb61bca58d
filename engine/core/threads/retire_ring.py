"""The ring that hands back what a load has replaced, so that a control thread can free it."""

import numpy as np

from ....base.jit import Ints, Record, array, kernel
from .cursor import Cursor
from .intrinsics import release

MAX_LOADS = 2048  # The sender keeps no more than this under way, so the ring cannot overflow.


class RetireRing(Record):
    """One entry for each load: the record that the load replaced."""

    written: Cursor
    addresses: Ints = array(np.int64, MAX_LOADS)  # 0 where the slot was empty
    # Each record may be in use until so many jobs are decoded.
    job_counts: Ints = array(np.int64, MAX_LOADS)


@kernel
def retire(ring: RetireRing, address: int, posted_jobs: int) -> None:
    """Hand back a record that only the jobs posted so far can still read. Audio thread."""
    index = ring.written.count % MAX_LOADS
    ring.addresses[index], ring.job_counts[index] = address, posted_jobs
    release(ring.written, ring.written.count + 1)
