"""The cursors of single-producer rings.

A cursor counts items for ever, and one thread alone advances it. An item's place is the count
modulo the ring's size, a power of two. Each cursor has a cache line to itself.
"""

from ....base.jit import Record


class Cursor(Record, cache_aligned=True):
    count: int
