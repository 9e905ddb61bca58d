"""Who has set each of a part's parameters: a patch, a MIDI message, or any other sender.

MIDI is handled in the core, so the control threads cannot know what it sets. Once it has set a
parameter, every later change of that parameter is therefore stamped, for them to read.
All here runs on the audio thread.
"""

from ....base.jit import kernel
from ....patches.parameters import INDEX
from ..events import event_types
from ..events.event_types import TimedEvent
from ..threads.intrinsics import release
from . import part_params
from .param_values import COUNT
from .part_params import Part

_BREATH = INDEX["breath"]


@kernel
def apply(part: Part, event: TimedEvent) -> None:
    """Handle a SET event."""
    index, value, origin = event.subject, event.value, int(event.velocity)
    if index >= COUNT:  # These are the degrees of a scale, which MIDI cannot set.
        part_params.set_value(part, index, value)
        return
    if origin == event_types.BY_PATCH:
        part.patch_values[index], part.is_set_by_patch[index] = value, True
    else:
        part.is_pinned[index] = origin == event_types.PINNED_BY_MIDI
    if index == _BREATH:
        # A sender that only ever says 127 has no breath controller, and plays by velocity.
        is_in_use = value < 1 or part.has_breath_controller != 0
        part.has_breath_controller = origin == event_types.BY_MIDI and is_in_use
        part.breath_reset_count += origin == event_types.RESET_BY_MIDI
    if origin != event_types.BY_PATCH or not part.is_pinned[index]:
        part_params.set_value(part, index, value)
    stamp(part, index, origin >= event_types.BY_MIDI)


@kernel
def unpin_all(part: Part) -> None:
    """Return each parameter that MIDI has pinned to the value that a patch last gave it."""
    for index in range(COUNT):
        if part.is_pinned[index] and part.is_set_by_patch[index]:
            part_params.set_value(part, index, part.patch_values[index])
            stamp(part, index, True)
        part.is_pinned[index] = False


@kernel
def stamp(part: Part, index: int, is_by_midi: bool) -> None:
    """Tell the control threads of a parameter's new target, if MIDI has ever set the parameter."""
    if is_by_midi or part.stamps[index]:
        part.stamps[index] = part.last_stamp.count + 1
        release(part.last_stamp, part.last_stamp.count + 1)
