"""Fitting a model's joins to those in the recorded phrases.

Each join is classed as a slur, a stroke or a repeat. Each row of the tables is a weighted median
over the joins of its kind and length, drawn towards the family's row where there are few.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .....base.jit import Floats
from ....analysis.timing import FRAME_RATE_HZ
from ....container import round_to_float16
from ....instrument import joins
from ....instrument.joins import JOIN_KINDS, LENGTHS, REPEAT, SLUR, STROKE, Joins
from ....instrument.limits import ATTACK_S, ATTACK_TIMES_S, ONSET_DB
from ...notes import Join, Note
from .. import registers

_STROKE_DIP_DB = 5.0  # A join that dips further is a stroke, and any other a slur.
_FAMILY_WEIGHT = 4.0  # The family's row counts as so many recorded joins.
_MAX_CENTS = 30.0
# The pitch of a short note, and of a long one, has settled after this time.
_SETTLED_S = 0.04, 0.25
_FALL_RANGE_S = 0.04, 0.4


class _Measured(NamedTuple):
    """One recorded join, as the tables would hold it. A curve is NaN after its note has ended."""

    kind: int
    length: float  # from 0 for a short note to 1 for a long one
    levels_db: Floats  # (STAGES,)
    cents: Floats  # (STAGES,): the whole distance from the new note's pitch
    latents: Floats  # (STAGES, latents)
    interval: float
    fall_s: float
    lead_s: float


def fit(notes: Sequence[Note], latent_offsets: Sequence[Floats], prior: Joins) -> Joins:
    """Return the joins. `latent_offsets` has each note's latents minus its centre, by frame."""
    measured = [
        _measure(note, note.join, offsets)
        for note, offsets in zip(notes, latent_offsets, strict=True)
        if note.join
    ]
    fitted = Joins(*(np.array(table, float) for table in prior))
    for length in range(LENGTHS):
        for kind in range(JOIN_KINDS):
            if some := [each for each in measured if each.kind == kind]:
                _fit_row(some, fitted, kind, length)
        changes = [each for each in measured if each.kind != REPEAT]
        weights = _weights(changes, length)
        for table, values in (
            (fitted.stroke_mix, [each.kind == STROKE for each in changes]),
            (fitted.lead_s, [each.lead_s for each in changes]),
        ):
            table[length] = np.average([*values, table[length]], weights=[*weights, _FAMILY_WEIGHT])
    fade = np.minimum(2 - 2 * ATTACK_TIMES_S / ATTACK_S, 1)
    fitted = fitted._replace(
        levels_db=joins.with_fade_in(fade * fitted.levels_db),
        latents=fade[:, None] * fitted.latents,
    )
    return Joins(*map(round_to_float16, fitted))


def _weights(measured: Sequence[_Measured], length: int) -> Floats:
    """Return each join's weight in the row for short notes, or for long ones."""
    return np.array([each.length if length else 1 - each.length for each in measured]) + 0.02


def _measure(note: Note, join: Join, latent_offsets: Floats) -> _Measured:
    """Return one join's curves, from the moment that the earlier note begins to fall."""
    last = note.sustain.stop - 1
    frames = np.maximum(ATTACK_TIMES_S - join.lead_s, 0) * FRAME_RATE_HZ
    indices, has_ended = np.minimum(np.rint(frames).astype(int), last), frames > last
    # The two notes are equally loud where the pitch changes, so each is 3 dB below their sum.
    fall_s = float(np.clip(60 * join.lead_s / (join.fall_db + 3), *_FALL_RANGE_S))
    earlier_db = note.level_db[0] - 3 - 60 * (ATTACK_TIMES_S - join.lead_s) / fall_s
    earlier_fraction = np.minimum(10 ** ((earlier_db - note.level_db[indices]) / 10), 0.5)
    rise = np.maximum(np.minimum(ATTACK_TIMES_S / join.lead_s, 1), 0.05)
    levels_db = note.level_db[indices] + 10 * np.log10((1 - earlier_fraction) * rise**2)
    latents = latent_offsets[indices] - latent_offsets[note.sustain_indices].mean(axis=0)
    is_repeat = abs(join.interval) < joins.REPEAT_SEMITONES
    return _Measured(
        kind=REPEAT if is_repeat else STROKE if join.dip_db > _STROKE_DIP_DB else SLUR,
        length=joins.length_position(len(note.usable) / FRAME_RATE_HZ),
        levels_db=np.where(has_ended, np.nan, levels_db.clip(ONSET_DB, 6)),
        cents=np.where(has_ended, np.nan, 100 * (note.frames.pitch[indices] - note.pitch)),
        latents=np.where((has_ended | ~note.on_pitch[indices])[:, None], np.nan, latents),
        interval=float(
            np.clip(join.interval, -joins.MAX_GLIDE_SEMITONES, joins.MAX_GLIDE_SEMITONES)
        ),
        fall_s=fall_s,
        lead_s=join.lead_s,
    )


def _fit_row(measured: Sequence[_Measured], tables: Joins, kind: int, length: int) -> None:
    """Move one row of each table from the family's values towards those of these joins."""
    weights = _weights(measured, length)
    levels_db, cents, latents, intervals, falls_s = (
        np.array([getattr(each, name) for each in measured])
        for name in ("levels_db", "cents", "latents", "interval", "fall_s")
    )

    def median(values: Floats) -> Floats:
        return np.nan_to_num(registers.median(values, weights[None])[0])

    def update(table: Floats, values: Floats, evidence: Floats) -> None:
        row = table[kind, length]
        table[kind, length] = row + (values - row) * evidence / (evidence + _FAMILY_WEIGHT)

    evidence = weights @ np.isfinite(levels_db)
    unsettled = np.clip(2 - 2 * ATTACK_TIMES_S / _SETTLED_S[length], 0, 1)
    glides = np.zeros(len(ATTACK_TIMES_S))
    if kind != REPEAT:
        glides = unsettled * median(-cents / (100 * intervals[:, None])).clip(0, 1)
    common_cents = median(cents + 100 * intervals[:, None] * glides).clip(-_MAX_CENTS, _MAX_CENTS)
    mean_latents = np.nan_to_num(registers.mean(latents, weights[None])[0])
    update(tables.levels_db, median(levels_db), evidence)
    update(tables.glides, glides, evidence)
    update(tables.cents, unsettled * common_cents, evidence)
    update(tables.latents, mean_latents, (weights @ np.isfinite(latents[:, :, 0]))[:, None])
    update(tables.fall_s, median(falls_s[:, None])[0], weights.sum())
