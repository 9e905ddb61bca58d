"""Refining a model by replaying the phrases that it was trained on.

A room and a player leave the same marks on a recording: both blur one note into the next, and the
room fills the dips between notes. No analysis parts them exactly. So the phrases' notes are played
through the engine, the result is measured as the recording is, and a few values are corrected until
the two agree: the reverb's level, the joins' depth, noise, length and timing, the notes' accent
and taper, and the balance of the spectrum.
"""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...models.analysis import phrase_measures
from ...models.analysis.phrase_measures import BANDS, Measures
from ...models.analysis.timing import RATE_HZ
from ...models.container import round_to_float16
from ...models.instrument.joins import Joins, with_fade_in
from ...models.instrument.limits import ATTACK_S, ATTACK_TIMES_S
from ...models.instrument.model import Model
from ...patches import voice_kinds
from ...patches.patch import Patch, defaults
from ...voices.envelope_grid import POINTS
from ..engine import Engine, parts_of
from . import look_ahead, rendering

ROUNDS = 7
_MIN_JOINS = 6  # With fewer joins, the measures' medians mean too little.
_MIN_TAPERS = 3
_TYPICAL_VELOCITY = 90.0
_MAX_BALANCE_DB = 6.0, 12.0  # the limits on the correction of the partials, and of the noise
_DIP_RANGE_DB, _DIP_LENGTHS_S = (-12.0, 24.0), np.array([0.035, 0.05])
_STRETCH_RANGE, _STRETCHED_S = (0.5, 2.0), (0.1, 0.4)
_MAX_ACCENT_DB, _ACCENT_FADE_S = 5.0, (0.12, ATTACK_S)
_MAX_BURST_DB, _MAX_TAPER_DB = 32.0, 24.0
_FALL_RANGE_S, _LEAD_RANGE_S, _MAX_REVERB = (0.03, 0.8), (0.0, 0.08), 1.0


class Phrase(NamedTuple):
    """A recording in mono at RATE_HZ, and its notes as `phrase_measures` takes them."""

    sound: Floats
    score: Floats


@dataclasses.dataclass
class _Adjustment:
    """The changes to a model that the rounds have arrived at."""

    reverb: float
    dip_db: float = 0.0  # how much deeper the joins are
    burst_db: float = 0.0  # how much more noise they have
    accent_db: float = 0.0  # how much louder a note begins than it goes on
    taper_db: Floats = dataclasses.field(default_factory=lambda: np.zeros(2))
    stretch: float = 1.0  # how much longer the joins take
    lead_s: float = 0.0  # how much earlier a file's joins begin
    # The gain of the partials in each band, and of the noise.
    balance_db: Floats = dataclasses.field(default_factory=lambda: np.zeros((2, BANDS)))


def fit(model: Model, phrases: Sequence[Phrase], on_round: Callable[[], None]) -> Model:
    """Return the model, refined so that its replay of the phrases measures as they do.

    Only the first articulation changes. With too few joins to measure, nothing does.
    """
    real = _measure_all([phrase.sound for phrase in phrases], phrases) if phrases else None
    if not real or len(real.blur_s) < _MIN_JOINS or not (model.joins and model.corrections):
        return model
    adjustment = _Adjustment(model.defaults.get("reverb", 0.0))
    for number in range(ROUNDS):
        candidate = _adjusted(model, adjustment)
        replays = [replay(candidate, phrase.score, number) for phrase in phrases]
        # Later rounds take smaller steps, which averages out the chance in each replay.
        _improve(adjustment, real, _measure_all(replays, phrases), min(3 / (number + 1), 1.0))
        on_round()
    return _adjusted(model, adjustment)


def replay(model: Model, score: Floats, seed: int) -> Floats:
    """Return a score as a model plays it from a file, in mono."""
    engine = Engine("bell", rate_hz=RATE_HZ, seed=seed)  # The bell is the quickest patch to load.
    patch = Patch(model, defaults() | model.defaults, voice_kinds.LEARNED)
    parts_of(engine).install(0, patch)
    velocities = _TYPICAL_VELOCITY * 10 ** ((score[:, 3] - np.median(score[:, 3])) / 40)
    timed_notes = look_ahead.plan([(start, end) for start, end, _, _ in score], patch)
    actions: list[rendering.TimedAction] = []
    for note_id, (note, pitch, velocity) in enumerate(
        zip(timed_notes, score[:, 2], velocities, strict=True)
    ):
        actions += [
            (note.start_s, functools.partial(look_ahead.announce, engine, note)),
            (note.start_s, functools.partial(engine.note_on, pitch, velocity, note_id)),
            (note.end_s, functools.partial(engine.note_off, pitch, note_id)),
        ]
    blocks = rendering.render_actions(engine, sorted(actions, key=lambda each: each[0]), 4096)
    return np.concatenate(list(blocks)).mean(axis=1)


def _measure_all(sounds: Sequence[Floats], phrases: Sequence[Phrase]) -> Measures:
    """Return the measures of several sounds together, each by its phrase's score."""
    each = map(phrase_measures.measure, sounds, (phrase.score for phrase in phrases))
    return Measures(*map(np.concatenate, zip(*each, strict=True)))


def _improve(adjustment: _Adjustment, real: Measures, replayed: Measures, step: float) -> None:
    """Move each value so as to shrink the difference in the measure that it affects most."""
    adjustment.dip_db += 1.5 * step * float(np.median(real.dip_db) - np.median(replayed.dip_db))
    adjustment.dip_db = float(np.clip(adjustment.dip_db, *_DIP_RANGE_DB))
    adjustment.burst_db += (
        1.5 * step * float(np.median(real.burst_db) - np.median(replayed.burst_db))
    )
    adjustment.burst_db = float(np.clip(adjustment.burst_db, *_DIP_RANGE_DB))
    blur_ratio = (np.median(real.blur_s) + 0.005) / (np.median(replayed.blur_s) + 0.005)
    adjustment.stretch = float(np.clip(adjustment.stretch * blur_ratio**step, *_STRETCH_RANGE))
    adjustment.lead_s += step * float(np.median(replayed.change_s - real.change_s))
    if len(real.accent_db) >= _MIN_TAPERS:
        adjustment.accent_db += step * float(
            np.mean((real.accent_db - replayed.accent_db).clip(-6, 6))
        )
        adjustment.accent_db = float(np.clip(adjustment.accent_db, -_MAX_ACCENT_DB, _MAX_ACCENT_DB))
    falls_db = (real.taper_db, replayed.taper_db), (real.ending_db, replayed.ending_db)
    for index, (wanted_db, played_db) in enumerate(falls_db):
        if len(wanted_db) >= _MIN_TAPERS:
            change_db = 1.3 * step * np.mean((wanted_db - played_db).clip(-10, 10))
            adjustment.taper_db[index] = np.clip(
                adjustment.taper_db[index] + change_db, 0, _MAX_TAPER_DB
            )
    if not len(real.clarity_db):
        return
    excess_db = float(np.median(replayed.clarity_db) - np.median(real.clarity_db))
    adjustment.reverb = min(adjustment.reverb * 10 ** (step * excess_db / 25), _MAX_REVERB)
    pairs = (real.partials_db, replayed.partials_db), (real.between_db, replayed.between_db)
    for gains_db, (wanted_db, played_db), limit_db in zip(
        adjustment.balance_db, pairs, _MAX_BALANCE_DB, strict=True
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # A band may hold no partial at all.
            errors_db = np.nan_to_num(np.nanmedian(wanted_db - played_db, axis=0))
        gains_db[:] = (gains_db + 0.8 * step * errors_db).clip(-limit_db, limit_db)


def _adjusted(model: Model, adjustment: _Adjustment) -> Model:
    """Return a model with an adjustment applied."""
    assert model.joins and model.corrections
    centres = (np.arange(BANDS) + 0.5) * POINTS / BANDS
    gains_db = np.hstack([np.interp(range(POINTS), centres, row) for row in adjustment.balance_db])
    offsets_db = round_to_float16(model.corrections.offsets_db + gains_db)
    reverb = {"reverb": round(adjustment.reverb, 3)} if adjustment.reverb else {}
    return dataclasses.replace(
        model,
        corrections=model.corrections._replace(offsets_db=offsets_db),
        joins=Joins(*map(round_to_float16, _adjusted_joins(model.joins, adjustment))),
        defaults=model.defaults | reverb,
    )


def _adjusted_joins(tables: Joins, adjustment: _Adjustment) -> Joins:
    """Return joins with an adjustment applied."""
    shapes = np.exp(-((ATTACK_TIMES_S / _DIP_LENGTHS_S[:, None]) ** 2))
    levels_db = tables.levels_db - adjustment.dip_db * shapes
    levels_db = np.minimum(levels_db, np.maximum(tables.levels_db, 0))
    levels_db += adjustment.accent_db * np.interp(ATTACK_TIMES_S, _ACCENT_FADE_S, [1, 0])
    noise_db = (tables.noise_db + adjustment.burst_db * shapes).clip(-_MAX_BURST_DB, _MAX_BURST_DB)
    # The stretch holds for the join itself, and dies away so that each curve still ends at 0.
    stretch = adjustment.stretch
    times_s = ATTACK_TIMES_S * np.interp(ATTACK_TIMES_S, _STRETCHED_S, [1 / stretch, 1])

    def stretched(curves: Floats) -> Floats:
        return np.apply_along_axis(lambda row: np.interp(times_s, ATTACK_TIMES_S, row), -1, curves)

    return tables._replace(
        levels_db=with_fade_in(stretched(levels_db)),
        noise_db=stretched(noise_db),
        fall_s=(tables.fall_s * stretch).clip(*_FALL_RANGE_S),
        ring_s=tables.ring_s * min(stretch, 1.0),
        taper_db=adjustment.taper_db,
        lead_s=(tables.lead_s * stretch + adjustment.lead_s).clip(*_LEAD_RANGE_S),
    )
