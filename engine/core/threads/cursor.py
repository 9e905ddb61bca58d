"""The cursor of a single-producer, single-consumer ring."""

from ....base.jit import Record


class Cursor(Record, cache_aligned=True):
    """A count that one thread writes with `release` and others read with `acquire`.

    In a ring the count never wraps: an item's index is the count modulo the ring's size. Each
    cursor has a cache line to itself, so that two threads never write to the same line.
    """

    count: int
