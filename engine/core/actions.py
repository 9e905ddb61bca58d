"""What each event does."""

from ...base.jit import Record, kernel
from . import controls, events, level, loads, notes, output, sources


@kernel
def apply(state: Record, event: Record) -> None:
    if event.kind == events.NOTE_ON or event.kind == events.EXACT_NOTE_ON:
        notes.press(state, event)
    elif event.kind == events.NOTE_OFF:
        notes.lift(state, event)
    elif event.kind == events.RELEASE_ALL:
        notes.lift_all(state, event)
    elif event.kind == events.SILENCE or event.kind == events.PANIC:
        _silence(state, event)
    elif events.BEND <= event.kind <= events.SLIDE:
        notes.express(state, event)
    elif event.kind == events.SET:
        _set(state, event)
    elif event.kind == events.TEMPO or event.kind == events.BEAT:
        _count(state, event)
    elif event.kind == events.FADE_OUT:
        state.master_step = 1 / (event.value * state.rate_hz)
    else:
        _store(state, state.parts[event.part], event)


@kernel
def _store(state: Record, part: Record, event: Record) -> None:
    if event.kind == events.CONTROLLER:
        part.sources.values.controllers[event.subject] = event.value
    elif event.kind == events.RETUNE:
        part.retuned[event.subject] = event.value
    elif event.kind == events.GLIDE_FROM:
        part.glide_key = event.value
    elif event.kind == events.LOAD:
        loads.hand_back(state.returns, part.loaded[int(event.value)], state.jobs.written.count)
        part.loaded[int(event.value)] = event.subject


@kernel
def _set(state: Record, event: Record) -> None:
    part = state.parts[event.part]
    is_pedal = event.subject == controls.PEDAL or event.subject == controls.SOSTENUTO
    if is_pedal and event.order < part.cancelled:
        return
    if event.subject == controls.SOSTENUTO and event.value >= 0.5 > part.values.sostenuto:
        notes.catch(state, event.part)
    controls.set_value(part, event.subject, event.value)
    if is_pedal:
        notes.release_free(state)


@kernel
def _count(state: Record, event: Record) -> None:
    tempo = state.tempo
    tempo.beat, tempo.frame = sources.beat_at(tempo, state.frame), state.frame
    if event.kind == events.TEMPO:
        tempo.beats_a_frame = event.value / 60 / state.rate_hz
    else:
        tempo.beat = event.value


@kernel
def _silence(state: Record, event: Record) -> None:
    notes.lift_all(state, event)
    for number in range(len(state.parts)):
        part = state.parts[number]
        part.silence_count += events.covers(event, number)
        state.delays[number].shutter.closing |= events.covers(event, number)
        state.effects[number].shutter.closing |= events.covers(event, number)
        if event.kind == events.PANIC and events.covers(event, number):
            part.cancelled, part.glide_key = max(part.cancelled, event.order), controls.NO_KEY
            for pedal in (controls.PEDAL, controls.SOSTENUTO):
                controls.set_value(part, pedal, 0.0)
    busy = 0  # a bit for each output on which another part plays on
    for number in range(state.slots):
        note = state.voices[number]
        if events.covers(event, note.part):
            level.leave(note.level, level.CUT)
        elif level.OFF < note.level.stage < level.CUT:
            busy |= 1 << note.output
    for pair in range(state.pairs):
        if not busy >> pair & 1:
            output.cut(state.outputs[pair], state.frame, state.rate_hz)
