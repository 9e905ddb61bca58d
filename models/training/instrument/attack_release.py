"""Learn how notes begin and end."""

from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ...analysis.timing import FRAME_RATE_HZ
from ...container import round_to_float16
from ...instrument.model import (
    ATTACK_S,
    ATTACK_TIMES_S,
    ONSET_DB,
    RELEASE_STAGE_DB,
    STAGES,
    Attack,
    Release,
)
from ..notes import Note
from . import registers

_FURTHEST_CENTS = 60.0
_OVERSHOOT_DB = 6.0
_PLAIN_ATTACK_S, _PLAIN_RELEASE_S = 0.05, 0.35  # where the recordings show none
_LEAST_FALL_DB, _SHORTEST_FALL_S = 15.0, 0.04  # or else a note was cut off
_DEEPEST_FALL_DB = 35.0  # further down, the room is louder than the note
_STAGE_RANGE_S = 0.002, 0.05


def attack(notes: Sequence[Note], latents: Sequence[Floats], nearness: Floats) -> Attack:
    """`latents` are each note's, against the centre for its pitch."""
    curves = np.array([_attack_of(*pair) for pair in zip(notes, latents, strict=True)])
    levels_db, cents = (registers.median(curves[:, :, column], nearness) for column in (0, 1))
    plain_db = ONSET_DB * np.maximum(1 - ATTACK_TIMES_S / _PLAIN_ATTACK_S, 0) ** 2
    levels_db = np.where(np.isnan(levels_db), plain_db, levels_db).clip(ONSET_DB, _OVERSHOOT_DB)
    fading = np.minimum(2 - 2 * ATTACK_TIMES_S / ATTACK_S, 1)
    return Attack(
        round_to_float16(fading * levels_db),
        round_to_float16(fading * np.nan_to_num(cents).clip(-_FURTHEST_CENTS, _FURTHEST_CENTS)),
        round_to_float16(
            fading[:, None] * np.nan_to_num(registers.mean(curves[:, :, 2:], nearness))
        ),
    )


def _attack_of(note: Note, latents: Floats) -> Floats:
    """Level, cents and latents at each stage, against what follows. NaN where it is not known."""
    curves = np.column_stack([note.level_db, 100 * note.frames.pitch, latents])
    curves[~note.on_pitch, 1:] = np.nan
    after = curves[note.sustain][: int(ATTACK_S * FRAME_RATE_HZ)]
    after = after[np.isfinite(after[:, 1])]
    out = np.full((STAGES, curves.shape[1]), np.nan)
    if note.attacked and len(after):
        frames = note.onset + np.rint(ATTACK_TIMES_S * FRAME_RATE_HZ).astype(int)
        within = frames < note.sustain.stop
        out[within] = curves[frames[within]] - np.median(after, axis=0)
    return out


def release(notes: Sequence[Note], latents: Sequence[Floats], nearness: Floats) -> Release:
    curves = np.array([_release_of(*pair) for pair in zip(notes, latents, strict=True)])
    seconds = registers.median(curves[:, :, 0], nearness)
    offsets = registers.mean(curves[:, :, 1:], nearness)
    if not (known := int(np.isfinite(seconds[0]).sum())):
        seconds[:], offsets[:] = _PLAIN_RELEASE_S / STAGES, 0
    else:
        seconds[:, known:] = seconds[:, known // 2 : known].mean(axis=1, keepdims=True)
        offsets[:, known:] = offsets[:, known - 1 : known]
    return Release(
        round_to_float16(seconds.clip(*_STAGE_RANGE_S)), round_to_float16(np.nan_to_num(offsets))
    )


def _release_of(note: Note, latents: Floats) -> Floats:
    """The length and the latents of each stage. NaN where it is not known."""
    last = note.sustain.stop - 1
    fallen_db = np.maximum.accumulate(note.level_db[last] - note.level_db[last:])
    out = np.full((STAGES, 1 + latents.shape[1]), np.nan)
    if fallen_db[-1] >= _LEAST_FALL_DB:
        stages = int(min(fallen_db[-1], _DEEPEST_FALL_DB) / RELEASE_STAGE_DB)
        frames = np.interp(
            RELEASE_STAGE_DB * np.arange(stages + 1), fallen_db, range(len(fallen_db))
        )
        if frames[-1] < _SHORTEST_FALL_S * FRAME_RATE_HZ:
            return out
        out[:stages, 0] = np.diff(frames) / FRAME_RATE_HZ
        rows = last + np.rint(frames[:-1]).astype(int)
        out[:stages, 1:] = np.where(
            note.on_pitch[rows, None], latents[rows] - latents[last], np.nan
        )
    return out
