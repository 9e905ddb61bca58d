"""Notes of the first part whose pitch and level a listener leads, tick by tick."""

from ....base.jit import Record, kernel
from ..events import event_queue
from ..modulation import amp_envelope
from ..notes import allocation, life_cycle
from ..state import LINES

PART = 0
_LEVEL = 0.5 * life_cycle.FULL_LEVEL  # at a gain of 1
_VELOCITY = 90.0  # likewise, for the timbre
# Small moves of pitch are smoothed, since some are the tracker's noise. Leaps are taken at once.
_SETTLE_S, _LEAP_SEMITONES = 0.008, 0.8


@kernel
def play(state: Record) -> None:
    for number in range(LINES):
        line = state.lines[number]
        note = state.voices[line.voice]
        if line.started and note.serial == line.serial:  # or else its voice was stolen
            if line.note == line.started:
                _lead(note, line, state.tick_s)
            else:
                amp_envelope.leave(note.level, amp_envelope.RELEASE)
        if line.note and line.note != line.started:
            _start(state, line)
        line.started, note = line.note, state.voices[line.voice]
        held = (
            note.serial == line.serial
            and amp_envelope.OFF < note.level.stage < amp_envelope.RELEASE
        )
        line.sounding = note.pitch.sounding if held else 0.0


@kernel
def _start(state: Record, line: Record) -> None:
    line.voice = allocation.free_voice(state)
    note = state.voices[line.voice]
    note.id, note.led, note.pitch.key, note.pitch.exact = event_queue.NO_ID, True, line.pitch, True
    life_cycle.seat(note, 0, 1, state.random)
    _swell(note, line)
    life_cycle.start(state, note, PART, line.pitch, 0.0)
    line.serial = note.serial


@kernel
def _lead(note: Record, line: Record, tick_s: float) -> None:
    gap = line.pitch - note.pitch.key
    note.pitch.key += gap * min(max(abs(gap) / _LEAP_SEMITONES, tick_s / _SETTLE_S), 1.0)
    _swell(note, line)


@kernel
def _swell(note: Record, line: Record) -> None:
    note.goal_gain, note.velocity = _LEVEL * line.gain, min(_VELOCITY * line.gain**0.5, 127.0)
