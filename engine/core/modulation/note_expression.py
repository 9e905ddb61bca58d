"""A note's own bend, pressure and slide."""

import numpy as np

from ....base.jit import Floats, Ints, Record, array, kernel
from ..events import event_queue

BEND, PRESSURE, SLIDE = range(3)  # in semitones; from 0 to 1; likewise, about its centre
_REMEMBERED = 32
_AT_REST = np.array([0.0, 0.0, 0.5])
_SMOOTHING_S = np.array([0.006, 0.015, 0.015])

_SOFTENING = 0.3


class Touch(Record):
    values: Floats = array(np.float64, 3)
    goals: Floats = array(np.float64, 3)


# What was last sent for the ids of a part, since it may come before their notes.
class Memory(Record):
    ids: Ints = array(np.int64, _REMEMBERED)
    values: Floats = array(np.float64, _REMEMBERED, 3)
    used: Ints = array(np.int64, _REMEMBERED)  # by which event, plus 1; 0 for a free place


@kernel
def _place(memory: Record, note_id: int) -> int:
    for place in range(_REMEMBERED):
        if memory.used[place] and memory.ids[place] == note_id:
            return place
    return -1


@kernel
def remember(memory: Record, event: Record) -> None:
    place = _place(memory, event.subject)
    if place < 0:
        place = 0
        for other in range(_REMEMBERED):
            place = other if memory.used[other] < memory.used[place] else place
        for which in range(3):
            memory.values[place, which] = _AT_REST[which]
    memory.ids[place], memory.used[place] = event.subject, event.order + 1
    memory.values[place, event.kind - event_queue.BEND] = event.value


@kernel
def forget(memory: Record, note_id: int) -> None:
    place = _place(memory, note_id)
    if place >= 0:
        memory.used[place] = 0


@kernel
def forget_all(memory: Record) -> None:
    for place in range(_REMEMBERED):
        memory.used[place] = 0


@kernel
def recall(touch: Record, memory: Record, note_id: int) -> None:
    place = _place(memory, note_id)
    for which in range(3):
        touch.goals[which] = _AT_REST[which] if place < 0 else memory.values[place, which]


@kernel
def step(touch: Record, tick_s: float) -> None:
    for which in range(3):
        gap = touch.goals[which] - touch.values[which]
        touch.values[which] += (
            gap * min(tick_s / _SMOOTHING_S[which], 1.0) if abs(gap) > 1e-6 else gap
        )


@kernel
def pressure(touch: Record, values: Record) -> float:
    return max(touch.values[PRESSURE], values.pressure)


@kernel
def slide(touch: Record, values: Record) -> float:
    return min(max(touch.values[SLIDE] + values.slide - 0.5, 0.0), 1.0)


@kernel
def force(values: Record) -> float:
    """A factor on every note's velocity."""
    return values.breath * (1 - _SOFTENING * values.soft_pedal)


@kernel
def timbre_velocity(voice: Record) -> float:
    """The velocity whose timbre a note has now."""
    velocity = voice.velocity * force(voice.values)
    pressed = pressure(voice.touch, voice.values) * voice.values.pressure_timbre
    return velocity + (127 - velocity) * pressed


@kernel
def slid(voice: Record) -> float:
    """What slide adds to `latent_1`."""
    return voice.values.slide_sd * (2 * slide(voice.touch, voice.values) - 1)
