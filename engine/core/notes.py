"""What each event does: above all, which voice a note gets, and when the note ends."""

from ...voices.jit import Record, kernel
from . import controls, events, keys, level, mix, pitch, voice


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
        state.parts[event.part].loaded[int(event.value)] = event.subject
    elif event.kind == events.FADE_OUT:
        state.master_step = 1 / (event.value * state.rate_hz)


@kernel
def _note_on(state: Record, event: Record) -> None:
    part = state.parts[event.part]
    for number in range(state.slots):
        other = state.voices[number]
        # A key that is struck again ends its old note, pedal or not, so that none can stick.
        if other.id == event.subject and _names(event, other):
            level.leave(other.level, level.RELEASE)
    last = state.voices[part.newest]
    if part.now.legato and _is_held(last, event.part):
        keys.forget(part.keys, event)
        keys.push(part.keys, last.pitch.key, last.id)
        _slur(state, last, event.value, event.subject, event.velocity)
    else:
        part.keys.count = 0
        _attack(state, event)


@kernel
def _attack(state: Record, event: Record) -> None:
    part = state.parts[event.part]
    last = state.voices[part.newest]
    # The notes of a chord come together, and do not slide from one another.
    glides = last.level.stage != level.OFF and last.part == event.part and last.pitch.age_s > 0
    origin = pitch.fingered(last.pitch) if glides and not last.led else event.value
    players, ensemble = min(round(part.now.ensemble_players), state.polyphony), state.notes
    for player in range(players):
        part.newest = free_voice(state)
        note = state.voices[part.newest]
        note.id, note.led, note.ensemble = event.subject, False, ensemble
        voice.seat(note, player, players, state.random)
        _set_velocity(note, event.velocity, part)
        voice.start(state, note, event.part, event.value, origin)


@kernel
def _set_velocity(note: Record, velocity: float, part: Record) -> None:
    note.velocity = velocity
    note.goal_gain = voice.FULL_LEVEL * voice.velocity_gain(velocity, part.now)


@kernel
def _is_held(note: Record, part: int) -> bool:
    sounds = level.OFF < note.level.stage < level.RELEASE
    return sounds and note.part == part and note.key_down != 0 and not note.led


@kernel
def _slur(state: Record, last: Record, key: float, note_id: int, velocity: float) -> None:
    """Take a note and its fellow players to another key, with no new attack."""
    for number in range(state.slots):
        note = state.voices[number]
        if _is_held(note, last.part) and note.ensemble == last.ensemble:
            note.id = note_id
            _set_velocity(note, velocity, state.parts[note.part])
            pitch.slur(note.pitch, key, state.parts[note.part])


@kernel
def _names(event: Record, note: Record) -> bool:
    ours = events.covers(event, note.part) and not note.led
    return ours and keys.is_named(event, note.pitch.key, note.id)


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
def _fall_back(state: Record, event: Record) -> None:
    """A legato note whose key lifts goes to the last one that is still down."""
    under, last = state.parts[event.part].keys, state.voices[state.parts[event.part].newest]
    keys.forget(under, event)
    if under.count and _is_held(last, event.part) and _names(event, last):
        under.count -= 1
        _slur(state, last, under.pitches[under.count], under.ids[under.count], last.velocity)


@kernel
def _lift_keys(state: Record, event: Record) -> None:
    if event.kind == events.NOTE_OFF:
        _fall_back(state, event)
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
    if not others_sound:  # the room, and the noise that is made already, belong to all parts
        state.room.cutting = True
        for made in (state.hiss, state.room.send):
            mix.fade_out(made, state.frame, int(level.CUT_S * state.rate_hz))
