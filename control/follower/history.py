"""A ring of the last minute of readings. The audio thread writes it, and any thread may read it.

There is one row for each hop, and rows are numbered from the start of the input.
"""

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel
from ...engine.core.performer.accompanist_lines import LINES
from ...engine.core.threads.cursor import Cursor
from ...engine.core.threads.intrinsics import acquire
from ...models.tracking.resampler import HOP_S
from ...models.tracking.tracker import Reading

CAPACITY = 1 << 14  # rows


class Row(Record):
    """What the singer and the accompanist did in one hop."""

    reading: Reading
    begins_syllable: bool
    is_stroke: bool  # whether the accompanist's melody began a stroke
    is_slur: bool
    line_pitches: Floats = array(np.float64, LINES)  # MIDI numbers, or 0 for a silent line


class History(Record):
    """The ring of rows."""

    written: Cursor
    rows: Records[Row] = array(Row, CAPACITY)
    first_playable_row: int  # A panic moves this on, so that earlier singing is never played.


@kernel
def ms_to_hops(milliseconds: float) -> int:
    """Return the whole number of hops that is nearest to a duration."""
    return int(milliseconds / (1000 * HOP_S) + 0.5)


@kernel
def reading_at(history: History, row: int) -> Reading:
    """Return the tracker's reading in the row with this number."""
    return history.rows[row % CAPACITY].reading


@kernel
def is_voiced(history: History, row: int) -> bool:
    """Return whether the row with this number has a pitch that may be played."""
    return row >= history.first_playable_row and reading_at(history, row).pitch > 0


@kernel
def row_count(history: History) -> int:
    """Return the number of rows that have been written so far. Any thread may call this."""
    return acquire(history.written)
