"""The accompanist's melody: the singer's as it is sung, a little later, or after the phrase."""

from ...base.jit import Record, kernel
from ...models.tracking.resampler import HOP_S
from ...patches.parameters import ACCOMPANY_MODES
from . import history as past
from . import note
from .history import hops, sung, voiced

OFF, SHADOW, TRAIL, ANSWER, HARMONY = range(len(ACCOMPANY_MODES))
_BRIDGE_MS = 40  # a shorter gap does not lift the bow
_BRIDGE_FALL_DB = 100 * HOP_S
_BLIP_MS = 48  # a shorter sound neither starts a trail nor interrupts an answer
_ECHO_MS = 300
_SLIDE_S = 0.02
_SHORTEST_PHRASE_MS, _LONGEST_PHRASE_MS = 200, 30_000


class Melody(Record):
    sounds: int
    pitch: float
    level_db: float
    brightness: float
    recent_db: float  # the highest level of late
    gap: int  # hops since there was something to play
    slide: float  # semitones still to go from a held note to the next
    last: note.Note
    # The singer's present or last phrase, in rows of the history.
    phrase_start: int
    phrase_end: int
    phrase_sung: int  # how many of them have a pitch
    run: int  # how many up to now do
    answer_place: int
    answer_end: int


@kernel
def step(melody: Record, history: Record, now: int, values: Record) -> None:
    """`now` is the newest row."""
    _mark_phrase(melody, history, now, values)
    if values.accompany == TRAIL:
        _trail(melody, history, now, values)
    elif values.accompany == ANSWER:
        melody.answer_place += 1
        answers = melody.answer_place < melody.answer_end
        _copy(melody, history, melody.answer_place if answers else -1)
    else:
        _copy(melody, history, -1 if values.accompany == OFF else now)


@kernel
def is_waiting(melody: Record, now: int, values: Record) -> bool:
    """Whether some of what was sung is still to be played."""
    if values.accompany == TRAIL:
        return melody.phrase_end > 0 and now < melody.phrase_end + hops(values.trail_ms)
    to_come = melody.phrase_sung > 0 or melody.answer_place < melody.answer_end
    return values.accompany == ANSWER and to_come


@kernel
def _mark_phrase(melody: Record, history: Record, now: int, values: Record) -> None:
    melody.recent_db = max(
        melody.recent_db - 30 * HOP_S, melody.level_db if melody.sounds else -200
    )
    sings = voiced(history, now) and not (
        values.accompany == ANSWER and _is_echo(melody, history, now)
    )
    melody.run = melody.run + 1 if sings else 0
    if melody.run:
        if not melody.phrase_sung:
            melody.phrase_start = now
        melody.phrase_end = now + 1
        melody.phrase_sung += 1
    elif melody.phrase_sung and now - melody.phrase_end >= hops(values.answer_rest_ms):
        if melody.phrase_sung >= hops(_SHORTEST_PHRASE_MS):
            first = max(melody.phrase_start, melody.phrase_end - hops(_LONGEST_PHRASE_MS))
            melody.answer_place, melody.answer_end = first - 1, melody.phrase_end
        melody.phrase_sung = 0
    if melody.run >= hops(_BLIP_MS) or values.accompany != ANSWER:
        melody.answer_end = 0


@kernel
def _is_echo(melody: Record, history: Record, now: int) -> bool:
    """A moment of leak that fooled the tracker would end the answer. It is a note that was just
    played, and softer than it was sung."""
    reading = sung(history, now)
    if reading.level_db < melody.recent_db - 4:
        for before in range(now - hops(_ECHO_MS), now):
            played = history.rows[before % past.SIZE].line_pitches[0]
            if played and abs((reading.pitch - played + 6) % 12 - 6) < 1:
                return True
    return False


@kernel
def _play(melody: Record, pitch: float, level_db: float, brightness: float) -> None:
    if not melody.sounds:
        note.begin(melody.last, pitch)
    note.hear(melody.last, pitch, level_db)
    melody.sounds, melody.gap = True, 0
    melody.pitch, melody.level_db, melody.brightness = pitch, level_db, brightness


@kernel
def _copy(melody: Record, history: Record, place: int) -> None:
    if voiced(history, place):
        reading = sung(history, place)
        _play(melody, reading.pitch, reading.level_db, reading.brightness)
    else:
        melody.gap += 1
        melody.sounds = melody.sounds and melody.gap <= hops(_BRIDGE_MS)
        melody.level_db -= _BRIDGE_FALL_DB * melody.sounds


@kernel
def _trail(melody: Record, history: Record, now: int, values: Record) -> None:
    """Being late, it can look ahead: so the smoothing adds no lag, and blips are left out."""
    lag = hops(values.trail_ms)
    place, reach = now - lag, min(hops(values.trail_smooth_ms / 2), lag)
    plays = voiced(history, place)
    if melody.gap or not melody.sounds:
        for ahead in range(min(hops(_BLIP_MS), lag)):
            plays = plays and voiced(history, place + ahead)
    if plays:
        pitch = level_db = weights = 0.0
        for other in range(place - reach, place + reach + 1):
            weight = (reach + 1 - abs(other - place)) * voiced(history, other)
            pitch += weight * sung(history, other).pitch
            level_db += weight * sung(history, other).level_db
            weights += weight
        pitch, level_db = pitch / weights, level_db / weights
        if melody.sounds:  # the bow carries on where the voice fades in or out
            level_db = max(level_db, melody.level_db - 25 * HOP_S)
        if melody.gap:
            melody.slide = (melody.pitch - pitch) * melody.sounds
        melody.slide *= 1 - HOP_S / _SLIDE_S
        _play(melody, pitch + melody.slide, level_db, sung(history, place).brightness)
    else:
        melody.gap += 1
        melody.sounds = melody.sounds and melody.gap <= hops(values.trail_hold_ms)
        melody.pitch += (melody.last.pitch - melody.pitch) * HOP_S / _SLIDE_S
        melody.level_db += (melody.last.level_db - 3 - melody.level_db) * HOP_S / 0.1
