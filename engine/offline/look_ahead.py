"""What a file knows of its notes before they sound, and a live player cannot tell the engine.

The engine is told each note's length, which it would otherwise guess from the notes before, and
towards whose end it can taper. A join also starts a little early, so that the new pitch prevails on
the beat and not just after it.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ...models.instrument import joins
from ...patches.patch import Patch
from ..command_queue import Event
from ..core.events import event_types
from ..engine import Engine, commands_of

MAX_LEAD_S = 0.1
HORIZON_S = 4.0  # A file is read this far ahead.
_ENDLESS_S = 1e6  # The engine is given this for a time beyond the horizon.
JOIN_GAP_S = 0.06  # A note joins one that ends within this time before its start.
_JOIN_OVERLAP_S = 0.1  # It also joins one that ends within this time after it.
_MAX_LEAD_FRACTION = 0.4  # A join takes no more than this from the note before it.


class PlannedNote(NamedTuple):
    """When to start and release a note, and what to tell the engine of it."""

    start_s: float
    end_s: float
    length_s: float  # as it was written
    gap_after_s: float


def lead_s(patch: Patch, earlier: tuple[float, float], later: tuple[float, float]) -> float:
    """Return how early to start the later of two notes, each given by its start and end times."""
    tables = patch.model and patch.model.joins
    if not tables or not is_join(earlier, later):
        return 0.0
    short_s, long_s = tables.lead_s.tolist()
    lead = short_s + (long_s - short_s) * joins.length_position(later[1] - later[0])
    return min(lead, _MAX_LEAD_FRACTION * (later[0] - earlier[0]))


def is_struck(patch: Patch, articulation: object) -> bool:
    """Return whether a sustained patch plucks an articulation's notes, which then never join."""
    decaying = patch.model.decaying_articulations if patch.model else ()
    return any(each.articulation == articulation for each in decaying)


def is_join(earlier: tuple[float, float], later: tuple[float, float]) -> bool:
    """Return whether one note ends about when another starts, and is not mostly under it."""
    overlap_s = earlier[1] - later[0]
    shorter_s = min(earlier[1] - earlier[0], later[1] - later[0])
    return -JOIN_GAP_S <= overlap_s <= min(_JOIN_OVERLAP_S, shorter_s / 2)


def plan(line: Sequence[tuple[float, float]], patch: Patch) -> list[PlannedNote]:
    """Return the timing of a line of notes, which are given in order by their starts and ends."""
    leads_s = [0.0, *(lead_s(patch, *pair) for pair in itertools.pairwise(line)), 0.0]
    next_starts_s = [*(start_s for start_s, _ in line[1:]), math.inf]
    return [
        PlannedNote(start_s - lead, end_s - next_lead, end_s - start_s, next_start_s - end_s)
        for (start_s, end_s), lead, next_lead, next_start_s in zip(
            line, leads_s, leads_s[1:], next_starts_s, strict=False
        )
    ]


def announcement(note: PlannedNote) -> Event:
    """Return the event that tells the engine about a note. Send it just before the note-on."""
    length_s, gap_s = min(note.length_s, _ENDLESS_S), min(note.gap_after_s, _ENDLESS_S)
    return Event(event_types.LOOK_AHEAD, 0, 0, max(length_s, 1e-3), gap_s)


def announce(engine: Engine, note: PlannedNote) -> None:
    """Tell the engine about the note that starts next."""
    commands_of(engine).send([announcement(note)])
