"""The accompanist's melody, which copies the singer's from the history.

A shadow plays it at once, a trail a set time later, and an answer after the phrase has ended.
Throughout, `now` is the number of the history's newest row.
"""

from ...base.jit import Record, kernel
from ...engine.core.modulation.part_params import ParamValues
from ...models.tracking.resampler import HOP_S
from ...patches.parameters import ACCOMPANY_MODES
from . import stable_note
from .history import CAPACITY, History, is_voiced, ms_to_hops, reading_at

OFF, SHADOW, TRAIL, ANSWER, HARMONY = range(len(ACCOMPANY_MODES))
_MAX_BRIDGED_GAP_MS = 40  # The note carries on through a gap of up to this length.
_GAP_FADE_DB = 100 * HOP_S  # the fall in level in each hop of such a gap
_LIVE_TAPER_MS = 140  # With phrasing, a shadow or a harmony goes on fading for this long.
_MIN_SOUND_MS = 48  # A shorter sound neither starts a trail nor interrupts an answer.
_MAX_ECHO_DELAY_MS = 300
_GLIDE_S = 0.02
_MAX_DRIFT_SEMITONES = 1.0  # A voice that ends this near its last note has only drifted from it.
_MIN_PHRASE_MS, _MAX_PHRASE_MS = 200, 30_000  # Only the end of a longer phrase is answered.
_NO_ROW = -1  # a row number that is never voiced


class Melody(Record):
    """What the accompanist plays now, and its place in the singer's phrases."""

    is_sounding: bool
    is_onset: bool  # whether it began in this hop, or came back after a gap that is not bridged
    row: int  # the row of the history that it has reached
    pitch: float
    level_db: float
    brightness: float
    recent_peak_db: float  # the highest recent `level_db`, which decays by 30 dB a second
    gap_hops: int  # hops since there was something to play
    glide_semitones: float  # what remains of a trail's glide from a held note to the next
    last_note: stable_note.StableNote
    # The singer's present or last phrase runs from the first of these rows to before the second.
    phrase_start_row: int
    phrase_end_row: int
    phrase_voiced_hops: int  # the hops of the phrase that have a pitch, or 0 once it has ended
    voiced_run_hops: int  # the consecutive hops up to now that have a pitch
    answer_row: int  # the row that the answer is playing
    answer_end_row: int  # or 0 for no answer


@kernel
def step(melody: Melody, history: History, now: int, params: ParamValues) -> None:
    """Advance the melody by one hop, in the mode that `params.accompany` chooses."""
    _track_phrase(melody, history, now, params)
    melody.is_onset = False
    if params.accompany == TRAIL:
        _play_trail(melody, history, now, params)
    elif params.accompany == ANSWER:
        melody.answer_row += 1
        is_answering = melody.answer_row < melody.answer_end_row
        row = melody.answer_row if is_answering else _NO_ROW
        _play_row(melody, history, row, _MAX_BRIDGED_GAP_MS)
        melody.row = melody.answer_row
    else:
        fade_ms = _LIVE_TAPER_MS if params.phrasing else _MAX_BRIDGED_GAP_MS
        _play_row(melody, history, _NO_ROW if params.accompany == OFF else now, fade_ms)
        melody.row = now


@kernel
def has_pending_notes(melody: Melody, now: int, params: ParamValues) -> bool:
    """Return whether some of what was sung is still to be played. Any thread may call this."""
    if params.accompany == TRAIL:
        end_row = melody.phrase_end_row
        return end_row > 0 and now < end_row + ms_to_hops(params.trail_ms)
    is_due = melody.phrase_voiced_hops > 0 or melody.answer_row < melody.answer_end_row
    return params.accompany == ANSWER and is_due


@kernel
def _track_phrase(melody: Melody, history: History, now: int, params: ParamValues) -> None:
    """Mark the bounds of the singer's phrase. A rest starts its answer, and singing stops that."""
    melody.recent_peak_db = max(
        melody.recent_peak_db - 30 * HOP_S, melody.level_db if melody.is_sounding else -200
    )
    is_singing = is_voiced(history, now) and not (
        params.accompany == ANSWER and _is_echo(melody, history, now)
    )
    melody.voiced_run_hops = melody.voiced_run_hops + 1 if is_singing else 0
    rest_hops = now - melody.phrase_end_row
    if melody.voiced_run_hops:
        if not melody.phrase_voiced_hops:
            melody.phrase_start_row = now
        melody.phrase_end_row = now + 1
        melody.phrase_voiced_hops += 1
    elif melody.phrase_voiced_hops and rest_hops >= ms_to_hops(params.answer_rest_ms):
        if melody.phrase_voiced_hops >= ms_to_hops(_MIN_PHRASE_MS):
            first = max(melody.phrase_start_row, melody.phrase_end_row - ms_to_hops(_MAX_PHRASE_MS))
            melody.answer_row, melody.answer_end_row = first - 1, melody.phrase_end_row
        melody.phrase_voiced_hops = 0
    if melody.voiced_run_hops >= ms_to_hops(_MIN_SOUND_MS) or params.accompany != ANSWER:
        melody.answer_end_row = 0


@kernel
def _is_echo(melody: Melody, history: History, now: int) -> bool:
    """Return whether the newest reading could be the answer's own echo.

    A moment of echo that fooled the tracker would otherwise end the answer. Such a reading has the
    pitch class of a note that was just played, and is softer than that note was sung.
    """
    reading = reading_at(history, now)
    if reading.level_db < melody.recent_peak_db - 4:
        for row in range(now - ms_to_hops(_MAX_ECHO_DELAY_MS), now):
            played_pitch = history.rows[row % CAPACITY].line_pitches[0]
            if played_pitch and abs((reading.pitch - played_pitch + 6) % 12 - 6) < 1:
                return True
    return False


@kernel
def _play(melody: Melody, pitch: float, level_db: float, brightness: float) -> None:
    """Make the melody sound with these values in this hop."""
    melody.is_onset = not melody.is_sounding or melody.gap_hops > ms_to_hops(_MAX_BRIDGED_GAP_MS)
    if melody.is_onset:
        stable_note.begin_phrase(melody.last_note, pitch)
    stable_note.update(melody.last_note, pitch, level_db)
    melody.is_sounding, melody.gap_hops = True, 0
    melody.pitch, melody.level_db, melody.brightness = pitch, level_db, brightness


@kernel
def _play_row(melody: Melody, history: History, row: int, fade_ms: float) -> None:
    """Play the reading in a row. If it has no pitch, fade for `fade_ms` and then stop."""
    if is_voiced(history, row):
        reading = reading_at(history, row)
        _play(melody, reading.pitch, reading.level_db, reading.brightness)
    else:
        melody.gap_hops += 1
        melody.is_sounding = melody.is_sounding and melody.gap_hops <= ms_to_hops(fade_ms)
        melody.level_db -= _GAP_FADE_DB * melody.is_sounding
        if abs(melody.last_note.pitch - melody.pitch) < _MAX_DRIFT_SEMITONES:
            melody.pitch += (melody.last_note.pitch - melody.pitch) * HOP_S / _GLIDE_S


@kernel
def _play_trail(melody: Melody, history: History, now: int, params: ParamValues) -> None:
    """Play the delayed and smoothed contour, and hold the last stable note through a breath.

    The delay lets a trail look ahead. Its triangular smoothing window therefore adds no lag, and
    very short sounds are left out.
    """
    delay_hops = ms_to_hops(params.trail_ms)
    row, half_width = now - delay_hops, min(ms_to_hops(params.trail_smooth_ms / 2), delay_hops)
    melody.row, plays = row, is_voiced(history, row)
    if melody.gap_hops or not melody.is_sounding:
        for ahead in range(min(ms_to_hops(_MIN_SOUND_MS), delay_hops)):
            plays = plays and is_voiced(history, row + ahead)
    if plays:
        pitch = level_db = total_weight = 0.0
        for other in range(row - half_width, row + half_width + 1):
            weight = (half_width + 1 - abs(other - row)) * is_voiced(history, other)
            pitch += weight * reading_at(history, other).pitch
            level_db += weight * reading_at(history, other).level_db
            total_weight += weight
        pitch, level_db = pitch / total_weight, level_db / total_weight
        if melody.is_sounding:  # The note stays strong where the voice fades in or out.
            level_db = max(level_db, melody.level_db - 25 * HOP_S)
        if melody.gap_hops:
            melody.glide_semitones = (melody.pitch - pitch) * melody.is_sounding
        melody.glide_semitones *= 1 - HOP_S / _GLIDE_S
        _play(melody, pitch + melody.glide_semitones, level_db, reading_at(history, row).brightness)
    else:
        melody.gap_hops += 1
        is_held = melody.gap_hops <= ms_to_hops(params.trail_hold_ms)
        melody.is_sounding = melody.is_sounding and is_held
        melody.pitch += (melody.last_note.pitch - melody.pitch) * HOP_S / _GLIDE_S
        melody.level_db += (melody.last_note.level_db - 3 - melody.level_db) * HOP_S / 0.1
