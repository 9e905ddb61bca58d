"""The accompanist's lines: notes whose pitch and level the follower sets. Audio thread.

A line is phrased as keys are. Each new note is a stroke, which the model joins to the note before
it, and a slur passes the held voice through the model's slur.
"""

import math

from ....base.jit import Record, Records, kernel
from ....models.instrument.joins import REPEAT_SEMITONES, REST_S, SHORT_S, Transition
from ..events import event_types
from ..kinds import registry
from ..modulation import amp_envelope
from ..notes import allocation, gains, life_cycle
from ..notes.state import Voice, VoiceState
from . import phrasing
from .note_stack import Key

LINES = 6
PART = 0  # The lines play on the first part.
# A line whose gain is 1 has this RMS level, and the timbre of this velocity.
LEVEL, _VELOCITY = 0.5 * gains.FULL_LEVEL, 90.0
# Small moves of pitch are smoothed, since some are the tracker's noise. Leaps are taken at once.
_SMOOTHING_S, _LEAP_SEMITONES = 0.008, 0.8
# The joins take this gap for a stroke with no glide, and the second for a slur.
_STROKE_GAP_S, _SLUR_GAP_S = 0.031, -1.0


class Line(Record):
    """One monophonic line."""

    # The follower writes these.
    note: int  # 0 for silence; a new number starts a new note
    pitch: float
    gain: float
    join_speed: float  # how much faster than the model's its joins play; 0 for isolated notes
    slur_semitones: float  # the interval of a slur that is due; the core clears it
    # The core writes these.
    started: int  # the value of `note` that it has acted on
    voice: int  # the index of that note's voice
    serial: int  # It differs from the voice's serial once the voice has been stolen.
    sounding: float  # the pitch with all that the part adds, or 0 once the note is released
    rest_s: float  # the time since it last had a note
    history: phrasing.History
    key: Key  # the note that is being added to the history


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
                if line.slur_semitones and voice.transition.is_on:
                    _slur(state, voice, line)
        if line.note and is_over:
            _start(state, line)
        line.started, line.slur_semitones, voice = line.note, 0.0, state.voices[line.voice]
        line.rest_s = 0.0 if line.note else line.rest_s + state.tick_s
        is_held = voice.serial == line.serial and amp_envelope.is_held(voice.envelope)
        line.sounding = voice.pitch.sounding if is_held else 0.0


@kernel
def _start(state: VoiceState, line: Line) -> None:
    """Start a voice for a line's new note, with a stroke if the line is phrased."""
    part, earlier, earlier_serial = state.parts[PART], state.voices[line.voice], line.serial
    kind = registry.kind_for(part.kind, part.model, part.values.articulation)
    line.voice = allocation.allocate(state, registry.decays(kind))
    voice, transition = state.voices[line.voice], state.voices[line.voice].transition
    interval = line.pitch - earlier.pitch.key
    voice.id, voice.is_follower_driven = event_types.NO_ID, True
    voice.pitch.key, voice.pitch.is_exact = line.pitch, True
    voice.articulation = part.values.articulation
    life_cycle.set_unison(voice, 0, 1, state.random)
    _set_level(voice, line)
    _record_note(state, line, interval, max(line.rest_s, _STROKE_GAP_S), transition)
    # A patch with a plain attack keeps that attack on every note.
    is_joined = line.join_speed > 0 and kind == registry.LEARNED and not part.values.attack_ms
    transition.is_on = is_joined and part.values.phrasing != 0
    life_cycle.start(state, voice, PART, line.pitch, 0.0)
    line.serial = voice.serial
    if transition.is_on and voice.envelope.length_s == math.inf:
        voice.envelope.attack_speed *= line.join_speed
    if voice.previous_fall_s and earlier_serial and earlier.serial == earlier_serial:
        _hand_over(earlier, voice)


@kernel
def _hand_over(earlier: Voice, later: Voice) -> None:
    """Have the note before a stroke fall quickly. Unlike a key's, it does so at any release."""
    if earlier.values.release_ms:
        amp_envelope.release_fast(earlier.envelope)
    else:
        fall_s, ring_s = later.previous_fall_s, later.previous_ring_s
        amp_envelope.shorten_release(earlier.envelope, fall_s, ring_s, 0.0)


@kernel
def _slur(state: VoiceState, voice: Voice, line: Line) -> None:
    """Pass a line's voice through the model's slur. The pitch still moves as the singer's does."""
    interval = math.copysign(max(abs(line.slur_semitones), REPEAT_SEMITONES), line.slur_semitones)
    _record_note(state, line, interval, _SLUR_GAP_S, voice.transition)
    player, voice.envelope.attack_speed = voice.player, line.join_speed
    registry.join(player.playing.kind, player.states, voice, player.playing.model)


@kernel
def _record_note(
    state: VoiceState, line: Line, interval: float, gap_s: float, transition: Transition
) -> None:
    """Add a note to the line's history, and write its transition.

    The history supplies the pace. The caller gives the interval and the gap, since a line's pitch
    moves within a note and it has no keys to lift.
    """
    if gap_s > REST_S:
        phrasing.end_phrase(line.history)
    line.key.pitch, line.key.velocity = line.pitch, _VELOCITY
    phrasing.note_on(line.history, line.key, 0, state.frame / state.rate_hz, transition)
    transition.interval, transition.gap_s = interval, gap_s
    transition.is_detached = transition.is_length_known = False
    if not transition.has_previous:  # The slow attack of an isolated note would lag the singer.
        transition.length_s = SHORT_S


@kernel
def _follow(voice: Voice, line: Line, tick_s: float) -> None:
    """Move a voice one tick towards its line's pitch and level."""
    gap = line.pitch - voice.pitch.key
    voice.pitch.key += gap * min(max(abs(gap) / _LEAP_SEMITONES, tick_s / _SMOOTHING_S), 1.0)
    _set_level(voice, line)


@kernel
def _set_level(voice: Voice, line: Line) -> None:
    """Set a voice's level, and the velocity that chooses its timbre, from its line's gain."""
    voice.target_velocity_gain = LEVEL * line.gain
    voice.velocity = min(_VELOCITY * line.gain**0.5, 127.0)
