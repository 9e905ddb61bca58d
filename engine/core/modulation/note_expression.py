"""Note expression: the bend, pressure and slide that belong to one note, as in MPE.

Events reach these records on the audio thread. A render thread smooths and reads them.
"""

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ..events import event_types
from ..events.event_types import TimedEvent
from .param_values import ParamValues

# The three dimensions. Bend is in semitones. Pressure and slide run from 0 to 1.
BEND, PRESSURE, SLIDE, _DIMENSIONS = range(4)
_AT_REST = np.array([0.0, 0.0, 0.5])
_SMOOTHING_S = np.array([0.006, 0.015, 0.015])
_MEMORY_SIZE = 32


class Expression(Record):
    """One note's expression, by dimension."""

    values: Floats = array(np.float64, _DIMENSIONS)
    targets: Floats = array(np.float64, _DIMENSIONS)


class ExpressionMemory(Record):
    """What was last sent for a part's note ids, since expression may arrive before its note."""

    ids: Ints = array(np.int64, _MEMORY_SIZE)
    values: Floats = array(np.float64, _MEMORY_SIZE, _DIMENSIONS)
    last_used: Ints = array(np.int64, _MEMORY_SIZE)  # the event's order plus 1, or 0 if free


@kernel
def dimension_of(event: TimedEvent) -> int:
    """Return the dimension that an expression event moves."""
    return event.kind - event_types.BEND


@kernel
def _find(memory: ExpressionMemory, note_id: int) -> int:
    """Return the index of a note id in the memory, or -1."""
    for index in range(_MEMORY_SIZE):
        if memory.last_used[index] and memory.ids[index] == note_id:
            return index
    return -1


@kernel
def remember(memory: ExpressionMemory, event: TimedEvent) -> None:
    """Store an expression event. A new id replaces the one that was least recently used."""
    index = _find(memory, event.subject)
    if index < 0:
        index = 0
        for other in range(_MEMORY_SIZE):
            index = other if memory.last_used[other] < memory.last_used[index] else index
        for dimension in range(_DIMENSIONS):
            memory.values[index, dimension] = _AT_REST[dimension]
    memory.ids[index], memory.last_used[index] = event.subject, event.order + 1
    memory.values[index, dimension_of(event)] = event.value


@kernel
def forget(memory: ExpressionMemory, note_id: int) -> None:
    """Remove a note id from the memory."""
    index = _find(memory, note_id)
    if index >= 0:
        memory.last_used[index] = 0


@kernel
def forget_all(memory: ExpressionMemory) -> None:
    """Empty the memory."""
    for index in range(_MEMORY_SIZE):
        memory.last_used[index] = 0


@kernel
def recall(expression: Expression, memory: ExpressionMemory, note_id: int) -> None:
    """Set a note's targets to what was last sent for its id, or to their rest values."""
    index = _find(memory, note_id)
    for dimension in range(_DIMENSIONS):
        expression.targets[dimension] = (
            _AT_REST[dimension] if index < 0 else memory.values[index, dimension]
        )


@kernel
def smooth(expression: Expression, elapsed_s: float) -> bool:
    """Move the values towards their targets, and return whether any moved."""
    has_moved = False
    for dimension in range(_DIMENSIONS):
        gap = expression.targets[dimension] - expression.values[dimension]
        if gap:
            coefficient = min(elapsed_s / _SMOOTHING_S[dimension], 1.0) if abs(gap) > 1e-6 else 1.0
            expression.values[dimension] += gap * coefficient
            has_moved = True
    return has_moved


@kernel
def pressure(expression: Expression, values: ParamValues) -> float:
    """Return the greater of the note's pressure and the part's, from 0 to 1."""
    return max(expression.values[PRESSURE], values.pressure)


@kernel
def slide(expression: Expression, values: ParamValues) -> float:
    """Return the note's slide and the part's together, from 0 to 1. Each rests at 0.5."""
    return min(max(expression.values[SLIDE] + values.slide - 0.5, 0.0), 1.0)
