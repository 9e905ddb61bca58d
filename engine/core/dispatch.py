"""Passing each event to the code that handles it. Audio thread."""

from ...base.jit import address_of, kernel
from .events import event_types
from .events.event_types import TimedEvent
from .modulation import part_params, settings, sources
from .notes import model_loading
from .performer import keyboard, pedals, silencing
from .state import State
from .threads.intrinsics import call_function


@kernel
def handle(state: State, event: TimedEvent) -> None:
    """Act on one event, at the present frame."""
    ahead, kind = state.look_ahead, event.kind
    if kind == event_types.LOOK_AHEAD:
        ahead.length_s, ahead.gap_after_s = event.value, max(event.velocity, 0.0)
    elif kind == event_types.NOTE_LENGTH:
        ahead.length_s, ahead.gap_after_s = event.value, -1.0
        ahead.end_frame = state.frame + max(round(event.value * state.rate_hz), 1)
    else:
        if kind >= event_types.MIDI:
            _handle_midi(state, event)
        else:
            _handle_plain(state, event)
        ahead.length_s, ahead.end_frame = 0.0, 0


@kernel
def _handle_midi(state: State, event: TimedEvent) -> None:
    """Have the MIDI handler translate an event, and act on each event that it gives."""
    derived, plain = state.derived_events, state.derived_event
    derived.count, plain.order = 0, event.order
    call_function(state.midi_function, (state.midi_state, address_of(event)))
    for index in range(derived.count):
        each = derived.events[index]
        plain.kind, plain.subject = each.kind, each.subject
        plain.value, plain.velocity = each.value, each.velocity
        for part_index in range(len(state.parts)):
            if event_types.has_part(each.parts, part_index):
                plain.part = part_index
                _handle_plain(state, plain)


@kernel
def _handle_plain(state: State, event: TimedEvent) -> None:
    """Act on an event that is not MIDI."""
    kind = event.kind
    if kind in (event_types.NOTE_ON, event_types.EXACT_NOTE_ON):
        keyboard.note_on(state, event)
    elif kind == event_types.NOTE_OFF:
        keyboard.note_off(state, event)
    elif kind == event_types.RELEASE_ALL:
        keyboard.all_notes_off(state, event)
    elif kind in (event_types.SILENCE, event_types.PANIC):
        silencing.silence(state, event)
    elif event_types.BEND <= kind <= event_types.SLIDE:
        keyboard.express(state, event)
    elif kind in (event_types.TEMPO, event_types.BEAT):
        _set_tempo_or_beat(state, event)
    elif kind == event_types.FADE_OUT:
        state.fade_out_step = 1 / (event.value * state.rate_hz)
    else:
        _change_part(state, event)


@kernel
def _change_part(state: State, event: TimedEvent) -> None:
    """Act on an event that changes what one part holds."""
    kind, part = event.kind, state.parts[event.part]
    if kind == event_types.SET and pedals.is_pedal(event.subject):
        pedals.move(state, event)
    elif kind == event_types.SET:
        settings.apply(part, event)
        if event.subject == part_params.ARTICULATION:
            state.keyboards[event.part].has_key_switch = False
    elif kind == event_types.UNPIN:
        settings.unpin_all(part)
    elif kind == event_types.CONTROLLER:
        part.sources.values.controllers[event.subject] = event.value
    elif kind == event_types.RETUNE:
        part.retuned[event.subject] = event.value
    elif kind == event_types.GLIDE_FROM:
        state.keyboards[event.part].glide_key = event.value
    elif kind == event_types.LOAD:
        model_loading.load_slot(state, part, int(event.value), event.subject)
    elif kind == event_types.LOAD_MODEL:
        model_loading.load_model(state, event.part, int(event.value), event.subject)
    elif kind == event_types.LATCH_MODEL:
        model_loading.latch_model(state, event.part)


@kernel
def _set_tempo_or_beat(state: State, event: TimedEvent) -> None:
    """Change the tempo or the beat, from the present frame on."""
    tempo = state.tempo
    tempo.beat, tempo.frame = sources.beat_at(tempo, state.frame), state.frame
    if event.kind == event_types.TEMPO:
        tempo.beats_per_frame = event.value / 60 / state.rate_hz
    else:
        tempo.beat = event.value
