"""Keys and pedals: when a note begins, moves to another key, and ends."""

from ....base.jit import Record, kernel
from ..events import event_queue
from ..modulation import amp_envelope, note_expression, pitch, tuning
from ..modulation.part_params import NO_KEY
from ..notes import allocation, life_cycle
from . import note_stack


@kernel
def press(state: Record, event: Record) -> None:
    part = state.parts[event.part]
    key = note_stack.of_event(part.keys, event)
    if event.order < part.cancelled or not (key.exact or tuning.sounds(part, key.pitch)):
        return
    for number in range(state.slots):
        other = state.voices[number]
        # A key that is struck again ends its old note, pedal or not, so that none can stick.
        if other.id == event.subject and _names(event, other):
            amp_envelope.leave(other.level, amp_envelope.RELEASE)
    note_stack.forget(part.keys, event)
    last, source = state.voices[part.newest], _glide_source(state, event.part)
    if source >= 0:
        _slur(state, state.voices[source], key)
    elif (part.values.legato or part.values.mono) and _is_held(last, event.part):
        note_stack.push(part.keys, last)
        _take_over(state, last, key)
    else:
        part.keys.count *= part.values.mono != 0
        _attack(state, event.part, key)
    part.glide_key = NO_KEY


@kernel
def _glide_source(state: Record, part: int) -> int:
    """The held voice at the key that the next note is asked to slide from, or -1."""
    for number in range(state.slots):
        note = state.voices[number]
        if _is_held(note, part) and note.pitch.key == state.parts[part].glide_key:
            return number
    return -1


@kernel
def _glide_s(part: Record) -> float:
    """0 leaves it to the patch."""
    asked = part.values.portamento >= 0.5 or part.glide_key != NO_KEY
    return part.values.portamento_ms / 1000 if asked else 0.0


@kernel
def _origin(state: Record, part_number: int, key: float) -> float:
    part = state.parts[part_number]
    last = state.voices[part.newest]
    if part.glide_key != NO_KEY:
        return part.glide_key
    if last.level.stage != amp_envelope.OFF and last.part == part_number and not last.led:
        # The notes of a chord come together, and do not slide from one another.
        return pitch.fingered(last.pitch) if last.pitch.age_s > 0 else key
    return part.last_key if part.values.portamento >= 0.5 and part.last_key != NO_KEY else key


@kernel
def _take_over(state: Record, last: Record, key: Record) -> None:
    if state.parts[last.part].values.legato:
        _slur(state, last, key)
    else:
        _attack(state, last.part, key)


@kernel
def _attack(state: Record, part_number: int, key: Record) -> None:
    part, origin = state.parts[part_number], _origin(state, part_number, key.pitch)
    for number in range(state.slots if part.values.mono else 0):
        other = state.voices[number]
        if other.part == part_number and not other.led:
            other.level.hurried = True
            amp_envelope.leave(other.level, amp_envelope.RELEASE)
    players, ensemble = min(round(part.values.ensemble_players), state.polyphony), state.notes
    for player in range(players):
        part.newest = allocation.free_voice(state)
        note = state.voices[part.newest]
        note.id, note.velocity, note.led, note.ensemble = key.id, key.velocity, False, ensemble
        note.pitch.key, note.pitch.exact = key.pitch, key.exact
        life_cycle.seat(note, player, players, state.random)
        life_cycle.start(state, note, part_number, origin, _glide_s(part))
    part.last_key = key.pitch


@kernel
def _is_held(note: Record, part: int) -> bool:
    sounds = amp_envelope.OFF < note.level.stage < amp_envelope.RELEASE
    return sounds and note.part == part and note.key_down != 0 and not note.led


@kernel
def _slur(state: Record, last: Record, key: Record) -> None:
    """Take a note and its fellow players to another key, with no new attack."""
    part = state.parts[last.part]
    for number in range(state.slots):
        note = state.voices[number]
        if _is_held(note, last.part) and note.ensemble == last.ensemble:
            note.id, note.pitch.exact = key.id, key.exact
            life_cycle.set_velocity(note, key.velocity)
            pitch.slur(note.pitch, key.pitch, _glide_s(part) or note.values.glide_ms / 1000, part)
            # The old key's bend goes into the glide, so that the pitch takes one way there.
            note_expression.recall(note.touch, part.touches, key.id)
            note.pitch.glide_semitones += (
                note.touch.values[note_expression.BEND] - note.touch.goals[note_expression.BEND]
            )
            note.touch.values[note_expression.BEND] = note.touch.goals[note_expression.BEND]
    part.last_key = key.pitch


@kernel
def _names(event: Record, note: Record) -> bool:
    ours = event_queue.covers(event, note.part) and not note.led
    return ours and note_stack.is_named(event, note.pitch.key, note.id)


@kernel
def express(state: Record, event: Record) -> None:
    """Once its key has lifted, the id may be meant for the next note, so the old one holds."""
    note_expression.remember(state.parts[event.part].touches, event)
    for number in range(state.slots):
        note = state.voices[number]
        if note.id == event.subject and _is_held(note, event.part):
            note.touch.goals[event.kind - event_queue.BEND] = event.value


@kernel
def lift(state: Record, event: Record) -> None:
    """A mono or legato note whose key lifts goes to the last one that is still down."""
    part = state.parts[event.part]
    under, last = part.keys, state.voices[part.newest]
    note_stack.forget(under, event)
    note_expression.forget(part.touches, event.subject)
    if under.count and _is_held(last, event.part) and _names(event, last):
        under.count -= 1
        if part.values.legato:
            under.under[under.count].velocity = last.velocity
        _take_over(state, last, under.under[under.count])
    for number in range(state.slots):
        note = state.voices[number]
        if note.key_down and _names(event, note):
            note.key_down = False
            note_expression.forget(part.touches, note.id)
    release_free(state)


@kernel
def lift_all(state: Record, event: Record) -> None:
    for number in range(len(state.parts)):
        if event_queue.covers(event, number):
            state.parts[number].keys.count = 0
            note_expression.forget_all(state.parts[number].touches)
    for number in range(state.slots):
        if event_queue.covers(event, state.voices[number].part):
            state.voices[number].key_down = False
    release_free(state)


@kernel
def catch(state: Record, part: int) -> None:
    """The sostenuto pedal goes down."""
    for number in range(state.slots):
        note = state.voices[number]
        if note.part == part:
            note.caught = note.key_down


@kernel
def release_free(state: Record) -> None:
    for number in range(state.slots):
        note = state.voices[number]
        values = state.parts[note.part].values
        pedalled = values.pedal >= 0.5 or (note.caught and values.sostenuto >= 0.5)
        if not (note.key_down or note.led or pedalled):
            amp_envelope.leave(note.level, amp_envelope.RELEASE)
