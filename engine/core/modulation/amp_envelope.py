"""A note's amplitude envelope, stepped once a tick."""

import math

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....models.instrument.latent_trajectory import attack_stage
from ....models.instrument.model import ATTACK_S, RELEASE_STAGE_DB, STAGES
from .part_params import amplitude

OFF, ATTACK, HOLD, RELEASE, CUT = range(5)
CUT_S = 0.008  # a stolen or silenced note fades out in this time
MAX_CUT_TICKS = 12  # at the highest sample rate
_INAUDIBLE = 1e-4
_HURRIED_MS = 60.0  # to fall 60 dB


class Level(Record):
    # The instrument's own attack and release, which the voice kind fills in.
    attack_db: Floats = array(np.float32, STAGES + 1)
    release_s: Floats = array(np.float32, STAGES + 1)
    stage: int
    gain: float
    shape: float  # the own attack's part of the gain
    age_s: float  # on the attack's clock; below 0 while a player lags
    pace: float  # of that clock
    own_attack: int
    progress: float  # through a plain attack or a cut, from 0 to 1
    left_at: float  # the gain at which the note was released or cut
    hurried: int  # a mono part's next note has come
    fallen_db: float  # since the release


@kernel
def start(level: Record, values: Record, lag_s: float, pace: float) -> None:
    level.stage, level.gain, level.progress, level.fallen_db = ATTACK, 0.0, 0.0, 0.0
    level.age_s, level.pace, level.shape = -lag_s, pace, 1.0
    level.own_attack, level.hurried = values.attack_ms == 0, False


@kernel
def set_plain(level: Record, release_ms: float) -> None:
    """For a voice kind with no attack of its own, and an even release."""
    for stage in range(STAGES + 1):
        level.attack_db[stage] = 0
        level.release_s[stage] = release_ms / 1000 * RELEASE_STAGE_DB / 60


@kernel
def leave(level: Record, stage: int) -> None:
    """Go on to RELEASE or CUT, unless the note is there already."""
    if OFF < level.stage < stage:
        level.stage, level.progress, level.left_at = stage, 0.0, level.gain


@kernel
def step(level: Record, values: Record, tick_s: float) -> None:
    tick_ms = 1000 * tick_s
    level.age_s += level.pace * tick_s
    if level.stage < RELEASE:
        if level.age_s > 0:
            _hold(level, values, tick_ms)
    elif level.stage == RELEASE:
        stage_s = level.release_s[min(int(level.fallen_db / RELEASE_STAGE_DB), STAGES - 1)]
        fall_db = RELEASE_STAGE_DB * tick_s / stage_s
        if values.release_ms:
            fall_db = 60 * tick_ms / max(values.release_ms, 5.0)
        if level.hurried:
            fall_db = max(fall_db, 60 * tick_ms / _HURRIED_MS)
        level.fallen_db += fall_db
        level.gain *= amplitude(-fall_db)
        if level.gain < _INAUDIBLE:
            level.stage, level.gain = OFF, 0.0
    else:
        level.progress += 1 / min(max(round(CUT_S / tick_s), 1), MAX_CUT_TICKS)
        level.gain = level.left_at * 0.5 * (1 + math.cos(math.pi * level.progress))
        if level.progress > 0.999:
            level.stage, level.gain = OFF, 0.0


@kernel
def _hold(level: Record, values: Record, tick_ms: float) -> None:
    plain = level.gain / level.shape
    if level.stage == ATTACK:
        share = 1.0 if level.own_attack else tick_ms / max(values.attack_ms, 1.0)
        level.progress = min(level.progress + share, 1.0)
        plain = math.sin(0.5 * math.pi * level.progress)
        if level.progress == 1:
            level.stage = HOLD
    else:
        sustain = amplitude(values.sustain_db)
        above = plain - sustain if abs(plain - sustain) > 1e-9 else 0.0
        plain = sustain + (above * amplitude(-40 * tick_ms / values.decay_ms) if above else 0.0)
    if level.own_attack:
        stage = attack_stage(level.age_s)
        before, after = level.attack_db[int(stage)], level.attack_db[int(stage) + 1]
        level.shape = amplitude(before + (after - before) * (stage % 1))
        level.own_attack = level.age_s < ATTACK_S
    level.gain = plain * level.shape
