"""What each event does: above all, which voice a note gets, and when the note ends."""

import math

from ...voices.jit import Record, kernel
from . import controls, events, level, mix, pitch, voice

_SAME_KEY = 1e-3  # semitones: a float32 and a float64 of one pitch are the same key


@kernel
def apply(state: Record, event: Record) -> None:
    if event.kind == events.NOTE_ON:
        _note_on(state, event)
    elif event.kind == events.NOTE_OFF or event.kind == events.RELEASE_ALL:
        _lift_keys(state, event)
    elif event.kind == events.SILENCE:
        _silence(state, event)
    elif event.kind == events.PANIC:
        _silence(state, event)
        events.drop_notes(state.inbox, event)
    elif event.kind == events.SET:
        controls.set_value(state.parts[event.part], event.subject, event.value)
        if event.subject == controls.PEDAL:
            _release_free_notes(state)
    elif event.kind == events.LOAD:
        state.parts[event.part].decoder = event.subject
    elif event.kind == events.FADE_OUT:
        state.master_step = 1 / (event.value * state.rate_hz)


@kernel
def _note_on(state: Record, event: Record) -> None:
    part = state.parts[event.part]
    last = state.voices[part.newest]
    # The notes of a chord come together, and do not slide from one another.
    glides = last.level.stage != level.OFF and last.part == event.part and last.pitch.age_s > 0
    glides = glides and not last.led
    origin = pitch.fingered(last.pitch) if glides else event.value
    for number in range(state.slots):
        other = state.voices[number]
        # A key that is struck again ends its old note, pedal or not, so that none can stick.
        if other.id == event.subject and _names(event, other):
            level.leave(other.level, level.RELEASE)
    part.newest = free_voice(state)
    note = state.voices[part.newest]
    voice.start(state, note, event.part, event.value, origin)
    halvings = math.log(event.velocity / 127) / math.log(64 / 127)
    note.velocity_gain = voice.FULL_LEVEL * controls.amplitude(-part.now.velocity_db * halvings)
    note.id, note.led = event.subject, False


@kernel
def _names(event: Record, note: Record) -> bool:
    """Whether an event is about this note: by id if both have one, or else by pitch."""
    if note.led or not events.covers(event, note.part):
        return False
    if event.subject != events.NO_ID and note.id != events.NO_ID:
        return note.id == event.subject
    return abs(note.pitch.key - event.value) < _SAME_KEY


@kernel
def free_voice(state: Record) -> int:
    cheapest = 0
    for number in range(state.polyphony):
        if state.voices[number].level.stage == level.OFF:
            state.slots = max(state.slots, number + 1)
            return number
        if _worth(state.voices[number]) < _worth(state.voices[cheapest]):
            cheapest = number
    # The stolen note's whole fade goes into the mix now, which frees its voice at once.
    stolen = state.voices[cheapest]
    level.leave(stolen.level, level.CUT)
    while stolen.level.stage != level.OFF:
        voice.tick(state, stolen)
    return cheapest


@kernel
def _worth(note: Record) -> float:
    """Steal the quietest released note, then the oldest under the pedal, then the oldest held.

    The accompanist's come last.
    """
    if note.level.stage >= level.RELEASE:
        return note.velocity_gain * note.level.gain
    return note.serial + (2.0**48 if note.key_down else 1.0) + 2.0**49 * note.led


@kernel
def _lift_keys(state: Record, event: Record) -> None:
    for number in range(state.slots):
        note = state.voices[number]
        if (
            _names(event, note)
            if event.kind == events.NOTE_OFF
            else events.covers(event, note.part)
        ):
            note.key_down = False
    _release_free_notes(state)


@kernel
def _release_free_notes(state: Record) -> None:
    for number in range(state.slots):
        note = state.voices[number]
        if not (note.key_down or note.led) and state.parts[note.part].now.pedal < 0.5:
            level.leave(note.level, level.RELEASE)


@kernel
def _silence(state: Record, event: Record) -> None:
    for number in range(controls.PARTS):
        state.parts[number].cuts += events.covers(event, number)
    others_sound = False
    for number in range(state.slots):
        note = state.voices[number]
        if events.covers(event, note.part):
            level.leave(note.level, level.CUT)
        elif level.OFF < note.level.stage < level.CUT:
            others_sound = True
    if not others_sound:  # the noise that is made already belongs to all parts
        mix.fade_out(state.hiss, state.frame, int(level.CUT_S * state.rate_hz))
