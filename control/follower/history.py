"""The tracker's last minute of readings, as a ring. The audio thread writes, and any may read."""

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from ...engine.core.state import LINES
from ...engine.core.threads.cursor import Cursor
from ...engine.core.threads.intrinsics import acquire
from ...models.tracking.resampler import HOP_S
from ...models.tracking.tracker import Reading

SIZE = 1 << 14


class Row(Record):  # pitches, or 0
    reading: Reading  # pitches, or 0
    line_pitches: Floats = array(np.float64, LINES)  # pitches, or 0


class History(Record):
    written: Cursor
    rows: Records[Row] = array(Row, SIZE)
    since: int  # earlier rows are not to be played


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
