"""The events that control threads send to the core, and what the fields of each one mean."""

import struct

from ....base.jit import Record, Records, array, kernel, python_or_kernel

# For notes, `subject` is the note's id and `value` is its key.
NOTE_ON = 0  # The part's tuning gives the key its pitch.
EXACT_NOTE_ON = 1  # The key is the pitch, whatever the tuning.
NOTE_OFF = 2
RELEASE_ALL = 3  # Lift every key of the part.
SILENCE = 4  # Cut the part's notes and their tails.
PANIC = 5  # Do as SILENCE, lift the pedals, and cancel the notes that wait for their time.
GLIDE_FROM = 6  # The part's next note glides from the key `value`.
# For note expression, `subject` is the note's id.
BEND, PRESSURE, SLIDE = range(7, 10)
SET = 10  # Set the parameter at index `subject` to `value`. `velocity` is one of the origins below.
CONTROLLER = 11  # Set the modulation source of MIDI controller `subject`, from 0 to 1.
RETUNE = 12  # Shift the key `subject` by `value` semitones.
LOAD = 13  # Put the record at address `subject`, or 0 for none, into the part's slot `value`.
LOAD_MODEL = 14  # The part's next notes play voice kind `value`, with the model at `subject`.
LATCH_MODEL = 15  # The part's sounding notes change to that kind and model too.
TEMPO = 16  # Set the tempo to `value` beats a minute.
BEAT = 17  # The present beat is `value`.
FADE_OUT = 18  # Fade the whole output out, for good, in `value` seconds.
LOOK_AHEAD = 19  # The next note lasts `value` seconds, and a rest of `velocity` seconds follows.
NOTE_LENGTH = 20  # The next note's key lifts by itself after `value` seconds.
UNPIN = 21  # Return the part's pinned parameters to its patch's values.
# These go to the MIDI handler, and `part` is the index of a port.
MIDI = 22  # `subject` holds `velocity` bytes, the first lowest. They arrived at `value` seconds.
OPEN_PORT = 23  # Reset the port's state. Its MPE zones have `value` and `velocity` member channels.
RELEASE_PORT = 24  # Lift the port's keys and pedals.
CLEAR_PORT = 25  # Do as RELEASE_PORT, and return its controllers to their defaults.
LEARN = 26  # If `value` is 1, catch the next controller that moves on the part `subject`.

# The origins of a SET. No patch changes a pinned parameter, until another sender has set it.
BY_USER, BY_PATCH, BY_MIDI, PINNED_BY_MIDI, RESET_BY_MIDI = range(5)

NO_ID = -(2**63)
EVERY_PART = -1
MIDI_BYTES = 7  # A MIDI event holds at most so many. A system exclusive message may take several.
_MAX_DERIVED_EVENTS = 8192  # This is more than a reset gives with every key of a port down.


class TimedEvent(Record):
    """An event, with the time at which it acts."""

    kind: int
    part: int  # counted from 0, or EVERY_PART
    subject: int
    value: float
    velocity: float
    frame: int  # when it acts; 0 means as soon as possible
    by_clock: bool  # whether `frame` counts the system's time, and not the engine's frames
    # The audio thread fills these in when the event arrives.
    order: int  # how many events were sent before this one
    is_delayed: bool  # whether it was sent with a time


SENT_FIELDS = struct.Struct("qqqddqq")  # the layout of the fields that a sender fills in


class DerivedEvent(Record):
    """An event that a MIDI message stands for, on one or more parts."""

    kind: int
    parts: int  # a bit for each part
    subject: int
    value: float
    velocity: float


class DerivedEvents(Record):
    """What the MIDI handler has made of one event."""

    events: Records[DerivedEvent] = array(DerivedEvent, _MAX_DERIVED_EVENTS)
    count: int


@python_or_kernel
def has_part(parts: int, part_index: int) -> bool:
    """Return whether a part's bit is set in a set of parts."""
    return parts >> part_index & 1 != 0


@kernel
def starts_note(event: TimedEvent) -> bool:
    """Return whether an event is a note-on, or a MIDI note-on with a velocity. Audio thread."""
    is_midi_note = event.kind == MIDI and event.subject & 0xF0 == 0x90 and event.subject >> 16 != 0
    return event.kind <= EXACT_NOTE_ON or is_midi_note


@kernel
def applies_to(event: TimedEvent, part_index: int) -> bool:
    """Return whether an event is addressed to a part. Audio thread."""
    return event.part == EVERY_PART or event.part == part_index
