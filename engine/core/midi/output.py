"""Writing the events that a MIDI message stands for. Audio thread."""

import numpy as np

from ....base.jit import kernel, record_at
from ....patches.parameters import TABLE
from ....patches.values import Choice
from ..events import event_types
from ..events.event_types import DerivedEvents
from .state import MidiState, Port

# A parameter that takes one of a list of words holds the word's index.
_IS_CHOICE = np.array([isinstance(each.words, Choice) for each in TABLE])
_LOWEST = np.array([each.lowest for each in TABLE], float)
_HIGHEST = np.array(
    [len(p.words.names) - 1 if isinstance(p.words, Choice) else p.highest for p in TABLE], float
)
_DEFAULTS = np.array([0 if each.words else each.default for each in TABLE], float)
# These are the wheels, pedals and pressure, which are at their defaults when nobody is playing.
CONTROLLERS = np.array([index for index, each in enumerate(TABLE) if each.transient])

_events_at = record_at(DerivedEvents)


@kernel
def send(
    midi: MidiState, kind: int, parts: int, subject: int, value: float, velocity: float
) -> None:
    """Give an event to each of these parts. `events/event_types.py` explains the fields."""
    derived = _events_at(midi.output_address)
    if parts and derived.count < len(derived.events):
        event = derived.events[derived.count]
        event.kind, event.parts, event.subject = kind, parts, subject
        event.value, event.velocity = value, velocity
        derived.count += 1


@kernel
def clamp(index: int, value: float) -> float:
    """Return the nearest value that a parameter can take."""
    value = min(max(value, _LOWEST[index]), _HIGHEST[index])
    return float(round(value)) if _IS_CHOICE[index] else value


@kernel
def set_value(midi: MidiState, port: Port, parts: int, index: int, value: float) -> None:
    """Set a parameter on these parts, and remember that the port has changed it."""
    port.changed_parts[index] |= parts
    send(midi, event_types.SET, parts, index, clamp(index, value), event_types.BY_MIDI)


@kernel
def pin_value(midi: MidiState, port: Port, parts: int, index: int, value: float) -> None:
    """Set a parameter that describes the controller, and that no change of patch may undo."""
    port.changed_parts[index] |= parts
    send(midi, event_types.SET, parts, index, clamp(index, value), event_types.PINNED_BY_MIDI)


@kernel
def set_default(midi: MidiState, port: Port, parts: int, index: int) -> None:
    """Return a numeric parameter to its default on these parts."""
    port.changed_parts[index] &= ~parts
    send(midi, event_types.SET, parts, index, _DEFAULTS[index], event_types.RESET_BY_MIDI)


@kernel
def restore(midi: MidiState, port: Port, parts: int, index: int) -> None:
    """Do as `set_default`, but only on those of the parts where this port changed the value."""
    set_default(midi, port, parts & port.changed_parts[index], index)
