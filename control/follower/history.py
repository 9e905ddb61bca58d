"""The tracker's last minute of readings, as a ring. The audio thread writes, and any may read."""

import numpy as np

from ...base.jit import Record, kernel, record_dtype
from ...engine.core.state import LINES
from ...engine.core.threads.cursor import CURSOR
from ...engine.core.threads.intrinsics import acquire
from ...models.tracking.resampler import HOP_S
from ...models.tracking.tracker import READING

SIZE = 1 << 14

ROW = record_dtype(("reading", READING), ("line_pitches", np.float64, LINES))  # pitches, or 0
HISTORY = record_dtype(
    ("written", CURSOR),
    ("rows", ROW, SIZE),
    ("since", np.int64),  # earlier rows are not to be played
)


@kernel
def hops(milliseconds: float) -> int:
    return int(milliseconds / (1000 * HOP_S) + 0.5)


@kernel
def sung(history: Record, number: int) -> Record:
    return history.rows[number % SIZE].reading


@kernel
def voiced(history: Record, number: int) -> bool:
    return number >= history.since and sung(history, number).pitch > 0


@kernel
def count(history: Record) -> int:
    return acquire(history.written)
