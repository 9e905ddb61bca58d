"""How the melody is bowed: a stroke for each syllable, slurs within it, and a taper at the end.

A shadow and a harmony act on the newest row, so their strokes are hurried, and their taper follows
the singer's last sound. A trail and an answer read ahead in the history, and need neither.
"""

from ...base.jit import Record, kernel
from ...engine.core.modulation.part_params import ParamValues
from ...models.instrument.joins import REST_S
from ...models.tracking.resampler import HOP_S
from .history import CAPACITY, History, is_voiced, ms_to_hops, reading_at
from .melody import ANSWER, TRAIL, Melody

_MIN_STROKE_S = 0.09  # A stroke lasts at least this long before the next, or before a slur.
# A pitch that moves this far in this time is slurred, unless it has just done so. Any slower move
# is a slide, as a gamaka is.
_SLUR_SEMITONES, _SLUR_MS, _MIN_STEADY_S = 1.3, 20, 0.1
# The joins play so much faster than the model's: out of a rest or a dip of this depth in the
# melody's level, and otherwise.
_LIVE_SPEEDS, _DELAYED_SPEEDS, _DIP_DB = (10.0, 2.0), (2.0, 1.0), 5.0
_LEAD_MS = 24  # A stroke that is not hurried begins this long before its syllable.
_MAX_FALL_DB_PER_S = 150.0  # A string rings on where a voice stops dead.
_TAPER_DB, _MAX_TAPER_MS, _TAPER_RECOVERY_DB_PER_S = 12.0, 400, 150.0


class Bow(Record):
    """The bowing of the present hop."""

    is_stroke: bool  # whether a new note begins
    slur_semitones: float  # the interval of a slur that begins, or 0
    join_speed: float  # as in `Line`
    level_db: float  # the melody's, with the taper
    untapered_db: float
    taper_db: float
    was_sounding: bool
    stroke_s: float  # the time since the last stroke
    phrase_hops: int  # the hops since the phrase began
    rest_s: float  # the time since the melody last sounded
    steady_s: float  # the time since the pitch last moved quickly


@kernel
def step(bow: Bow, melody: Melody, history: History, now: int, params: ParamValues) -> None:
    """Choose this hop's stroke or slur, and its level. With `phrasing` off there are none."""
    bow.is_stroke, bow.slur_semitones, bow.level_db = False, 0.0, melody.level_db
    if melody.is_sounding and params.phrasing:
        if bow.rest_s > REST_S or not bow.phrase_hops:
            bow.phrase_hops, bow.taper_db = 0, 0.0
        _choose_join(bow, melody, history, now, params)
        floor_db = bow.untapered_db - _MAX_FALL_DB_PER_S * HOP_S
        bow.untapered_db = melody.level_db if bow.is_stroke else max(melody.level_db, floor_db)
        taper_db = _taper_db(bow, melody, history, now, params) if _is_delayed(params) else 0.0
        bow.taper_db = max(taper_db, bow.taper_db - _TAPER_RECOVERY_DB_PER_S * HOP_S)
        bow.level_db = bow.untapered_db - bow.taper_db
        bow.phrase_hops += 1
    bow.rest_s = 0.0 if melody.is_sounding else bow.rest_s + HOP_S
    bow.was_sounding = melody.is_sounding


@kernel
def _is_delayed(params: ParamValues) -> bool:
    """Return whether the melody plays earlier rows, so that it can read ahead."""
    return params.accompany == TRAIL or params.accompany == ANSWER


@kernel
def _choose_join(bow: Bow, melody: Melody, history: History, now: int, params: ParamValues) -> None:
    """Begin a stroke at a syllable or after a gap, or else a slur at a quick change of note."""
    is_delayed = _is_delayed(params)
    row = min(melody.row + ms_to_hops(_LEAD_MS), now) if is_delayed else now
    is_syllable = history.rows[row % CAPACITY].begins_syllable != 0
    if is_delayed:  # No stroke leads out of a gap, so after a consonant it comes with the vowel.
        is_syllable |= history.rows[melody.row % CAPACITY].begins_syllable != 0
    is_syllable = is_syllable and not melody.gap_hops
    bow.stroke_s += HOP_S
    is_free, interval = bow.stroke_s > _MIN_STROKE_S, _quick_move_semitones(history, melody.row)
    if not bow.was_sounding or (is_free and (melody.is_onset or is_syllable)):
        speeds = _DELAYED_SPEEDS if is_delayed else _LIVE_SPEEDS
        bow.is_stroke, bow.stroke_s = True, 0.0
        dip_db = params.dynamics * (melody.recent_peak_db - bow.untapered_db)
        is_in_dip = not is_delayed and dip_db > _DIP_DB
        bow.join_speed = speeds[0] if is_in_dip or not bow.phrase_hops else speeds[1]
    elif is_free and interval and not melody.gap_hops and bow.steady_s > _MIN_STEADY_S:
        bow.slur_semitones, bow.join_speed = interval, 1.0
    bow.steady_s = 0.0 if interval else bow.steady_s + HOP_S


@kernel
def _quick_move_semitones(history: History, row: int) -> float:
    """Return the interval that the singer has just moved by, or 0 if the move is no slur."""
    earlier = row - ms_to_hops(_SLUR_MS)
    if not (is_voiced(history, row) and is_voiced(history, earlier)):
        return 0.0
    interval = reading_at(history, row).pitch - reading_at(history, earlier).pitch
    return interval if abs(interval) > _SLUR_SEMITONES else 0.0


@kernel
def _taper_db(bow: Bow, melody: Melody, history: History, now: int, params: ParamValues) -> float:
    """Return the fall in level as the phrase nears its end. It takes half the phrase at most."""
    longest = ms_to_hops(_MAX_TAPER_MS)
    if params.accompany == TRAIL:  # A trail ends when its hold does.
        rest_hops = ms_to_hops(params.trail_hold_ms) + 1
        left = _hops_to_rest(melody, history, now, rest_hops, longest)
    else:
        rest_hops = ms_to_hops(1000 * REST_S)
        left = _hops_to_rest(melody, history, now, rest_hops, longest + rest_hops) - rest_hops
        left = min(left, melody.answer_end_row - melody.row)
    length = min(longest, (bow.phrase_hops + max(left, 0)) / 2 + 1)
    return _TAPER_DB * min(max(1 - left / length, 0.0), 1.0) ** 2


@kernel
def _hops_to_rest(melody: Melody, history: History, now: int, rest_hops: int, limit: int) -> int:
    """Return the hops, up to `limit`, until a gap will have lasted for `rest_hops`.

    The future is taken to go on as the newest row is.
    """
    gap_hops = melody.gap_hops
    for ahead in range(1, limit):
        gap_hops = 0 if is_voiced(history, min(melody.row + ahead, now)) else gap_hops + 1
        if gap_hops >= rest_hops:
            return ahead
    return limit
