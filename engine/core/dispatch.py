"""What each event does."""

from ...base.jit import Record, kernel
from .events import event_queue
from .mixer import output
from .modulation import amp_envelope, part_params, sources
from .performer import keyboard
from .threads import retire_ring


@kernel
def apply(state: Record, event: Record) -> None:
    if event.kind == event_queue.NOTE_ON or event.kind == event_queue.EXACT_NOTE_ON:
        keyboard.press(state, event)
    elif event.kind == event_queue.NOTE_OFF:
        keyboard.lift(state, event)
    elif event.kind == event_queue.RELEASE_ALL:
        keyboard.lift_all(state, event)
    elif event.kind == event_queue.SILENCE or event.kind == event_queue.PANIC:
        _silence(state, event)
    elif event_queue.BEND <= event.kind <= event_queue.SLIDE:
        keyboard.express(state, event)
    elif event.kind == event_queue.SET:
        _set(state, event)
    elif event.kind == event_queue.TEMPO or event.kind == event_queue.BEAT:
        _count(state, event)
    elif event.kind == event_queue.FADE_OUT:
        state.master_step = 1 / (event.value * state.rate_hz)
    else:
        _store(state, state.parts[event.part], event)


@kernel
def _store(state: Record, part: Record, event: Record) -> None:
    if event.kind == event_queue.CONTROLLER:
        part.sources.values.controllers[event.subject] = event.value
    elif event.kind == event_queue.RETUNE:
        part.retuned[event.subject] = event.value
    elif event.kind == event_queue.GLIDE_FROM:
        part.glide_key = event.value
    elif event.kind == event_queue.LOAD:
        retire_ring.hand_back(
            state.returns, part.loaded[int(event.value)], state.jobs.written.count
        )
        part.loaded[int(event.value)] = event.subject


@kernel
def _set(state: Record, event: Record) -> None:
    part = state.parts[event.part]
    is_pedal = event.subject == part_params.PEDAL or event.subject == part_params.SOSTENUTO
    if is_pedal and event.order < part.cancelled:
        return
    if event.subject == part_params.SOSTENUTO and event.value >= 0.5 > part.values.sostenuto:
        keyboard.catch(state, event.part)
    part_params.set_value(part, event.subject, event.value)
    if is_pedal:
        keyboard.release_free(state)


@kernel
def _count(state: Record, event: Record) -> None:
    tempo = state.tempo
    tempo.beat, tempo.frame = sources.beat_at(tempo, state.frame), state.frame
    if event.kind == event_queue.TEMPO:
        tempo.beats_a_frame = event.value / 60 / state.rate_hz
    else:
        tempo.beat = event.value


@kernel
def _silence(state: Record, event: Record) -> None:
    keyboard.lift_all(state, event)
    for number in range(len(state.parts)):
        part = state.parts[number]
        part.silence_count += event_queue.covers(event, number)
        state.delays[number].shutter.closing |= event_queue.covers(event, number)
        state.effects[number].shutter.closing |= event_queue.covers(event, number)
        if event.kind == event_queue.PANIC and event_queue.covers(event, number):
            part.cancelled, part.glide_key = max(part.cancelled, event.order), part_params.NO_KEY
            for pedal in (part_params.PEDAL, part_params.SOSTENUTO):
                part_params.set_value(part, pedal, 0.0)
    busy = 0  # a bit for each output on which another part plays on
    for number in range(state.slots):
        note = state.voices[number]
        if event_queue.covers(event, note.part):
            amp_envelope.leave(note.level, amp_envelope.CUT)
        elif amp_envelope.OFF < note.level.stage < amp_envelope.CUT:
            busy |= 1 << note.output
    for pair in range(state.pairs):
        if not busy >> pair & 1:
            output.cut(state.outputs[pair], state.frame, state.rate_hz)
