"""A model's own envelopes along a contour, in NumPy. Live voices use `life` and `decoder`."""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis.frames import Frames
from ..analysis.timing import FRAME_RATE_HZ
from . import walk
from .model import (
    ATTACK_S,
    ONSET_DB,
    STAGES,
    WALK_LEVEL,
    WALK_PITCH,
    WALK_STEP_S,
    WALK_TIMBRE,
    Model,
    interpolate_rows,
)
from .networks import make_conditions

_DYNAMIC_S = 0.3  # slower changes of level are dynamics


def held(
    model: Model, pitch: float, dynamic_db: float, steps: int, seed: int
) -> tuple[Floats, Floats]:
    """The harmonic cepstra and the fundamental of a held note, at each step of its walk."""
    pitches = np.full(steps, np.clip(pitch, *model.pitch_range))
    course = walk.generate(model.walk, steps, seed)
    sizes = interpolate_rows(model.walk.sizes, model.register_of(pitches))
    latents = model.centre(pitches, dynamic_db) + sizes[:, [WALK_TIMBRE]] * (
        course @ model.walk.latents
    )
    conditions = make_conditions(pitches, sizes[:, WALK_LEVEL] * course[:, WALK_LEVEL], dynamic_db)
    sounding = pitch + sizes[:, WALK_PITCH] * course[:, WALK_PITCH] / 100
    return model.decode(latents, conditions)[0], envelope_grid.midi_to_hz(sounding)


def walk_for(model: Model, frames: int, seed: int) -> Floats:
    return walk.generate(model.walk, int(frames / (FRAME_RATE_HZ * WALK_STEP_S)) + 2, seed)


def along(
    model: Model, frames: Frames, held_db: float, walked: Floats, first: int
) -> tuple[Floats, Floats]:
    """Latents and conditions that play a recording's pitch and loudness in the model's timbre.
    The frames are the recording's from number `first` on, and `walked` is for all of it."""
    pitch, level_db = np.clip(frames.pitch, *model.pitch_range), frames.loudness_db - held_db
    numbers, register = np.arange(len(pitch)), model.register_of(pitch)
    sounding = level_db > ONSET_DB
    dynamic_db = _smooth(level_db * sounding) / (_smooth(sounding) + 1e-6)
    dynamic_db = dynamic_db.clip(*model.dynamic_range_db)

    course = interpolate_rows(walked, (first + numbers) / (FRAME_RATE_HZ * WALK_STEP_S))
    latents = interpolate_rows(model.walk.sizes, register)[:, [WALK_TIMBRE]] * (
        course @ model.walk.latents
    )
    age_s = (numbers - np.maximum.accumulate(numbers * ~sounding)) / FRAME_RATE_HZ
    stage = (STAGES - 1) * np.sqrt(np.minimum(age_s / ATTACK_S, 1))
    attacks = model.attack.latents.reshape(-1, latents.shape[1])
    latents += interpolate_rows(attacks, STAGES * np.rint(register) + stage)
    latents += model.centre(pitch, dynamic_db)
    return latents, make_conditions(pitch, np.minimum(level_db - dynamic_db, 3), dynamic_db)


def _smooth(values: np.ndarray) -> Floats:
    window = np.hanning(2 * int(_DYNAMIC_S * FRAME_RATE_HZ) + 1)
    return np.convolve(values, window)[len(window) // 2 :][: len(values)]
