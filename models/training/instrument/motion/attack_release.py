"""Fitting a model's attack and release tables to the recorded notes.

In both fits, `latent_offsets` has each note's latents minus its centre, (frames, latents), and
`register_weights` is (REGISTERS, notes), from `registers.note_weights`.
"""

from collections.abc import Sequence

import numpy as np

from .....base.jit import Floats
from ....analysis.timing import FRAME_RATE_HZ
from ....container import round_to_float16
from ....instrument.limits import ATTACK_S, ATTACK_TIMES_S, ONSET_DB, RELEASE_STAGE_DB, STAGES
from ....instrument.model import Attack, Release
from ...notes import Note
from .. import registers

_MAX_CENTS = 60.0
_MAX_OVERSHOOT_DB = 6.0
_DEFAULT_ATTACK_S = 0.05  # This applies if no recording shows an attack.
# A smaller or quicker fall than this is an edit, and not a release.
_MIN_FALL_DB, _MIN_FALL_S = 15.0, 0.04
_MAX_FALL_DB = 35.0  # Further down, the room is louder than the note.
_STAGE_RANGE_S = 0.002, 0.05


def fit_attack(
    notes: Sequence[Note], latent_offsets: Sequence[Floats], register_weights: Floats
) -> Attack:
    """Return each register's attack: the median level and pitch, and the mean latents.

    All three fade to zero over the second half of ATTACK_S, so that the attack meets the sustain.
    """
    curves = np.array([_measure_attack(*pair) for pair in zip(notes, latent_offsets, strict=True)])
    levels_db = registers.median(curves[:, :, 0], register_weights)
    default_db = ONSET_DB * np.maximum(1 - ATTACK_TIMES_S / _DEFAULT_ATTACK_S, 0) ** 2
    levels_db = np.where(np.isnan(levels_db), default_db, levels_db)
    cents = np.nan_to_num(registers.median(curves[:, :, 1], register_weights))
    latents = np.nan_to_num(registers.mean(curves[:, :, 2:], register_weights))
    fade = np.minimum(2 - 2 * ATTACK_TIMES_S / ATTACK_S, 1)
    return Attack(
        levels_db=round_to_float16(fade * levels_db.clip(ONSET_DB, _MAX_OVERSHOOT_DB)),
        cents=round_to_float16(fade * cents.clip(-_MAX_CENTS, _MAX_CENTS)),
        latents=round_to_float16(fade[:, None] * latents),
    )


def _measure_attack(note: Note, latent_offsets: Floats) -> Floats:
    """Return one note's decibels, cents and latents at ATTACK_TIMES_S: (STAGES, 2 + latents).

    The values are relative to their medians over the first ATTACK_S of the sustain. They are NaN
    if the note has no attack or has already been released. Off pitch, only the level is known.
    """
    curves = np.column_stack([note.level_db, 100 * note.frames.pitch, latent_offsets])
    curves[~note.on_pitch, 1:] = np.nan
    reference = curves[note.sustain][: int(ATTACK_S * FRAME_RATE_HZ)]
    reference = reference[np.isfinite(reference[:, 1])]
    stages = np.full((STAGES, curves.shape[1]), np.nan)
    if note.has_attack and len(reference):
        indices = note.onset + np.rint(ATTACK_TIMES_S * FRAME_RATE_HZ).astype(int)
        before_release = indices < note.sustain.stop
        stages[before_release] = curves[indices[before_release]] - np.median(reference, axis=0)
    return stages


def fit_release(
    notes: Sequence[Note],
    latent_offsets: Sequence[Floats],
    register_weights: Floats,
    default_s: float,
) -> Release:
    """Return each register's release: the median duration and the mean latents of each stage.

    Below the deepest measured stage, the decay goes on at the pace of the later half of the
    measured ones, and the latents stay as they were. If no note shows a release, the level falls
    60 dB in `default_s`.
    """
    curves = np.array([_measure_release(*pair) for pair in zip(notes, latent_offsets, strict=True)])
    seconds = registers.median(curves[:, :, 0], register_weights)
    latents = registers.mean(curves[:, :, 1:], register_weights)
    if measured := int(np.isfinite(seconds[0]).sum()):
        seconds[:, measured:] = seconds[:, measured // 2 : measured].mean(axis=1, keepdims=True)
        latents[:, measured:] = latents[:, measured - 1 : measured]
    else:
        seconds[:], latents[:] = default_s / STAGES, 0
    return Release(
        seconds=round_to_float16(seconds.clip(*_STAGE_RANGE_S)),
        latents=round_to_float16(np.nan_to_num(latents)),
    )


def _measure_release(note: Note, latent_offsets: Floats) -> Floats:
    """Return one note's seconds and latents for each stage of its release: (STAGES, 1 + latents).

    The latents are relative to the last frame of the sustain. What was not measured is NaN.
    """
    last = note.sustain.stop - 1
    fallen_db = np.maximum.accumulate(note.level_db[last] - note.level_db[last:])
    stages = np.full((STAGES, 1 + latent_offsets.shape[1]), np.nan)
    if fallen_db[-1] >= _MIN_FALL_DB:
        count = int(min(fallen_db[-1], _MAX_FALL_DB) / RELEASE_STAGE_DB)
        edges_db = RELEASE_STAGE_DB * np.arange(count + 1)
        edge_frames = np.interp(edges_db, fallen_db, range(len(fallen_db)))
        if edge_frames[-1] < _MIN_FALL_S * FRAME_RATE_HZ:
            return stages
        stages[:count, 0] = np.diff(edge_frames) / FRAME_RATE_HZ
        indices = last + np.rint(edge_frames[:-1]).astype(int)
        changes = latent_offsets[indices] - latent_offsets[last]
        stages[:count, 1:] = np.where(note.on_pitch[indices, None], changes, np.nan)
    return stages
