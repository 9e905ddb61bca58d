"""All Sound Off and panic: cutting notes, and the tails of their effects. Audio thread."""

from ....base.jit import kernel
from ..events import event_types
from ..events.event_types import TimedEvent, applies_to
from ..mixer import output
from ..modulation import amp_envelope, part_params, settings
from . import keyboard
from .state import NO_KEY, PerformerState


@kernel
def silence(state: PerformerState, event: TimedEvent) -> None:
    """Handle SILENCE or PANIC. An output's reverb is cut only if no other part plays through it."""
    keyboard.all_notes_off(state, event)
    for part_index in range(len(state.parts)):
        if applies_to(event, part_index):
            state.parts[part_index].silence_count += 1
            state.delays[part_index].mute.is_muting = True
            state.effects[part_index].mute.is_muting = True
            if event.kind == event_types.PANIC:
                _cancel_keys_and_pedals(state, part_index, event.order)
    busy_pairs = 0  # a bit for each output pair on which another part goes on playing
    for index in range(state.voice_end):
        voice = state.voices[index]
        if applies_to(event, voice.part):
            amp_envelope.cut(voice.envelope)
        elif amp_envelope.OFF < voice.envelope.stage < amp_envelope.CUT:
            busy_pairs |= 1 << voice.output_pair
    for pair in range(state.output_pairs):
        if not busy_pairs >> pair & 1:
            output.cut(state.outputs[pair], state.frame, state.rate_hz)


@kernel
def _cancel_keys_and_pedals(state: PerformerState, part_index: int, order: int) -> None:
    """Lift a part's pedals, and cancel the notes and pedals that were sent before this order."""
    keys = state.keyboards[part_index]
    keys.panic_order, keys.glide_key = max(keys.panic_order, order), NO_KEY
    for pedal in (part_params.PEDAL, part_params.SOSTENUTO):
        part_params.set_value(state.parts[part_index], pedal, 0.0)
        settings.stamp(state.parts[part_index], pedal, False)
