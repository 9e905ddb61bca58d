"""The sustain and sostenuto pedals, and the release of notes that nothing holds. Audio thread."""

from ....base.jit import kernel
from ..events.event_types import TimedEvent
from ..modulation import amp_envelope, settings
from ..modulation.part_params import PEDAL, SOSTENUTO
from .state import PerformerState

# Notation programs write a change of pedal as a lift and a press only a moment apart. No foot is so
# quick, and what is meant is a full change, which clears the strings.
_QUICK_CHANGE_S, _FULLY_UP = 0.06, 0.1


@kernel
def is_pedal(parameter_index: int) -> bool:
    """Return whether a parameter is one of the two pedals that hold notes."""
    return parameter_index in (PEDAL, SOSTENUTO)


@kernel
def move(state: PerformerState, event: TimedEvent) -> None:
    """Handle a SET event for a pedal. Sostenuto holds the notes whose keys are down as it falls."""
    part = state.parts[event.part]
    if event.order < state.keyboards[event.part].panic_order:
        return
    if event.subject == SOSTENUTO and event.value >= 0.5 > part.values.sostenuto:
        for index in range(state.voice_end):
            voice = state.voices[index]
            if voice.part == event.part:
                voice.is_sostenuto_held = voice.is_key_down
    if event.subject == PEDAL:
        _follow_pedal_change(state, event)
    settings.apply(part, event)
    release_unheld(state)


@kernel
def _follow_pedal_change(state: PerformerState, event: TimedEvent) -> None:
    """Keep the dampers down on the notes that a very quick change of the pedal has released."""
    keyboard, was_down = state.keyboards[event.part], state.parts[event.part].values.pedal >= 0.5
    if was_down and event.value < _FULLY_UP:
        keyboard.quick_pedal_end_frame = state.frame + round(_QUICK_CHANGE_S * state.rate_hz)
    elif not was_down and event.value >= 0.5 and state.frame < keyboard.quick_pedal_end_frame:
        for index in range(state.voice_end):
            voice = state.voices[index]
            if voice.part == event.part and voice.envelope.stage == amp_envelope.RELEASE:
                voice.envelope.ignores_pedal = True


@kernel
def release_unheld(state: PerformerState) -> None:
    """Release every note that no key, pedal or accompanist holds.

    The sustain pedal also catches a struck note that was released, if it still rings.
    """
    for index in range(state.voice_end):
        voice = state.voices[index]
        values = state.parts[voice.part].values
        is_pedalled = values.pedal >= 0.5 or (voice.is_sostenuto_held and values.sostenuto >= 0.5)
        if not (voice.is_key_down or voice.is_follower_driven or is_pedalled):
            amp_envelope.release_once_heard(voice.envelope)
        elif values.pedal >= 0.5 and not voice.is_follower_driven:
            amp_envelope.lift_damper(voice.envelope)
