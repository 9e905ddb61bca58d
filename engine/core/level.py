"""A note's amplitude envelope, stepped once a tick."""

import math

import numpy as np

from ...voices.jit import Record, kernel, record_dtype
from .controls import amplitude

OFF, ATTACK, HOLD, RELEASE, CUT = range(5)
CUT_S = 0.008  # a stolen or silenced note fades out in this time
MAX_CUT_TICKS = 12  # at the highest sample rate
_INAUDIBLE = 1e-4

LEVEL = record_dtype(
    ("stage", np.int64),
    ("gain", np.float64),
    ("progress", np.float64),  # through an attack or a cut, from 0 to 1
    ("left_at", np.float64),  # the gain at which the note was released or cut
)


@kernel
def start(level: Record) -> None:
    level.stage, level.gain, level.progress = ATTACK, 0.0, 0.0


@kernel
def leave(level: Record, stage: int) -> None:
    """Go on to RELEASE or CUT, unless the note is there already."""
    if OFF < level.stage < stage:
        level.stage, level.progress, level.left_at = stage, 0.0, level.gain


@kernel
def step(level: Record, values: Record, tick_s: float) -> None:
    tick_ms = 1000 * tick_s
    if level.stage == ATTACK:
        level.progress = min(level.progress + tick_ms / values.attack_ms, 1.0)
        level.gain = math.sin(0.5 * math.pi * level.progress)
        if level.progress == 1:
            level.stage = HOLD
    elif level.stage == HOLD:
        sustain = amplitude(values.sustain_db)
        level.gain = sustain + (level.gain - sustain) * amplitude(-40 * tick_ms / values.decay_ms)
    elif level.stage == RELEASE:
        level.gain *= amplitude(-60 * tick_ms / values.release_ms)
        if level.gain < _INAUDIBLE:
            level.stage, level.gain = OFF, 0.0
    else:
        level.progress += 1 / min(max(round(CUT_S / tick_s), 1), MAX_CUT_TICKS)
        level.gain = level.left_at * 0.5 * (1 + math.cos(math.pi * level.progress))
        if level.progress > 0.999:
            level.stage, level.gain = OFF, 0.0


@kernel
def fallen_db(level: Record) -> float:
    """How far a note has died away since its release."""
    if level.stage != RELEASE:
        return 0.0
    return 20 * math.log10((level.gain + 1e-9) / (level.left_at + 1e-9))
