"""A ring that hands back what a load has replaced, so that it is freed outside the callback."""

import numpy as np

from ....base.jit import Ints, Record, array, kernel
from .cursor import Cursor
from .intrinsics import release

SIZE = 2048  # the sender keeps fewer loads than this under way, so the ring cannot overflow


class Returns(Record):
    written: Cursor
    addresses: Ints = array(np.int64, SIZE)  # 0 where the slot was empty
    jobs: Ints = array(np.int64, SIZE)  # the decoder may use it until it has done so many


@kernel
def hand_back(returns: Record, address: int, jobs: int) -> None:
    place = returns.written.count % SIZE
    returns.addresses[place], returns.jobs[place] = address, jobs
    release(returns.written, returns.written.count + 1)
