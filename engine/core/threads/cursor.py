"""The cursors of single-producer rings.

A cursor counts items for ever, and one thread alone advances it. An item's place is the count
modulo the ring's size, a power of two. Each cursor has a cache line to itself.
"""

import numpy as np

from ....base.jit import record_dtype

CURSOR = record_dtype(("count", np.int64), ("padding", np.int64, 7))
