"""The accompanist's lines: notes whose pitch and level the follower sets. Audio thread."""

from ....base.jit import Record, Records, kernel
from ..events import event_types
from ..kinds import registry
from ..modulation import amp_envelope
from ..notes import allocation, gains, life_cycle
from ..notes.state import Voice, VoiceState

LINES = 6
PART = 0  # The lines play on the first part.
# A line whose gain is 1 has this RMS level, and the timbre of this velocity.
_LEVEL, _VELOCITY = 0.5 * gains.FULL_LEVEL, 90.0
# Small moves of pitch are smoothed, since some are the tracker's noise. Leaps are taken at once.
_SMOOTHING_S, _LEAP_SEMITONES = 0.008, 0.8


class Line(Record):
    """One monophonic line."""

    # The follower writes these.
    note: int  # 0 for silence; a new number starts a new note
    pitch: float
    gain: float
    # The core writes these.
    started: int  # the value of `note` that it has acted on
    voice: int  # the index of that note's voice
    serial: int  # It differs from the voice's serial once the voice has been stolen.
    sounding: float  # the pitch with all that the part adds, or 0 once the note is released


@kernel
def play(state: VoiceState, lines: Records[Line]) -> None:
    """Start, move and release voices, so that they play what the follower has written.

    A struck note that grows faint while its line goes on is struck again.
    """
    for index in range(LINES):
        line = lines[index]
        voice, is_over = state.voices[line.voice], line.note != line.started
        if line.started and voice.serial == line.serial:
            is_over |= amp_envelope.is_faint(voice.envelope)
            if is_over:
                amp_envelope.release(voice.envelope)
            else:
                _follow(voice, line, state.tick_s)
        if line.note and is_over:
            _start(state, line)
        line.started, voice = line.note, state.voices[line.voice]
        is_held = voice.serial == line.serial and amp_envelope.is_held(voice.envelope)
        line.sounding = voice.pitch.sounding if is_held else 0.0


@kernel
def _start(state: VoiceState, line: Line) -> None:
    """Start a voice for a line's new note."""
    part = state.parts[PART]
    kind = registry.kind_for(part.kind, part.model, part.values.articulation)
    line.voice = allocation.allocate(state, registry.decays(kind))
    voice = state.voices[line.voice]
    voice.id, voice.is_follower_driven = event_types.NO_ID, True
    voice.pitch.key, voice.pitch.is_exact = line.pitch, True
    voice.articulation, voice.transition.is_on = part.values.articulation, False
    life_cycle.set_unison(voice, 0, 1, state.random)
    _set_level(voice, line)
    life_cycle.start(state, voice, PART, line.pitch, 0.0)
    line.serial = voice.serial


@kernel
def _follow(voice: Voice, line: Line, tick_s: float) -> None:
    """Move a voice one tick towards its line's pitch and level."""
    gap = line.pitch - voice.pitch.key
    voice.pitch.key += gap * min(max(abs(gap) / _LEAP_SEMITONES, tick_s / _SMOOTHING_S), 1.0)
    _set_level(voice, line)


@kernel
def _set_level(voice: Voice, line: Line) -> None:
    """Set a voice's level, and the velocity that chooses its timbre, from its line's gain."""
    voice.target_velocity_gain = _LEVEL * line.gain
    voice.velocity = min(_VELOCITY * line.gain**0.5, 127.0)
