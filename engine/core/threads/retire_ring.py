"""A ring that hands back what a load has replaced, so that it is freed outside the callback."""

import numpy as np

from ....base.jit import Record, kernel, record_dtype
from .cursor import CURSOR
from .intrinsics import release

SIZE = 2048  # the sender keeps fewer loads than this under way, so the ring cannot overflow

RETURNS = record_dtype(
    ("written", CURSOR),
    ("addresses", np.int64, SIZE),  # 0 where the slot was empty
    ("jobs", np.int64, SIZE),  # the decoder may use it until it has done so many
)


@kernel
def hand_back(returns: Record, address: int, jobs: int) -> None:
    place = returns.written.count % SIZE
    returns.addresses[place], returns.jobs[place] = address, jobs
    release(returns.written, returns.written.count + 1)
