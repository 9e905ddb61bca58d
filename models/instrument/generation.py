"""Generating a model's own timbre offline, in NumPy.

Training uses this module to calibrate the walk, and resynthesis to play a recorded melody on the
model. The engine's voices use `latent_trajectory` and `decoder` instead.
"""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...base.units import midi_to_hz
from ..analysis.frames import Frames
from ..analysis.timing import FRAME_RATE_HZ
from . import walk
from .limits import ATTACK_S, ONSET_DB, STAGES
from .model import WALK_LEVEL, WALK_PITCH, WALK_STEP_S, WALK_TIMBRE, Model, interpolate_rows
from .networks import make_conditions

_DYNAMIC_SMOOTHING_S = 0.3  # A slower change of loudness counts as a change of dynamic.
_MAX_LEVEL_DB = 3.0  # The limit on the level condition.


class Sustain(NamedTuple):
    """A generated note, with a row for each step of the walk."""

    harmonic: Floats  # (steps, ORDER): cepstra
    noise: Floats  # (steps, ORDER)
    f0_hz: Floats
    level_db: Floats


def sustained_note(
    model: Model, pitch: float, dynamic_db: float, step_count: int, seed: int
) -> Sustain:
    """Return a held note, as the walk moves it."""
    pitches = np.full(step_count, np.clip(pitch, *model.pitch_range))
    steps = walk.generate(model.walk, len(pitches), seed)
    scales = interpolate_rows(model.walk.sizes, model.register_of(pitches))
    drift = scales[:, [WALK_TIMBRE]] * (steps @ model.walk.latents)
    latents = model.centre_latents(pitches, dynamic_db) + drift
    level_db = scales[:, WALK_LEVEL] * steps[:, WALK_LEVEL]
    conditions = make_conditions(pitches, level_db, dynamic_db)
    sounding_pitch = pitch + scales[:, WALK_PITCH] * steps[:, WALK_PITCH] / 100
    return Sustain(*model.decode(latents, conditions), midi_to_hz(sounding_pitch), level_db)


def walk_for_frames(model: Model, frame_count: int, seed: int) -> Floats:
    """Return a walk (steps, WALK_CHANNELS) that lasts at least `frame_count` analysis frames."""
    return walk.generate(model.walk, int(frame_count / (FRAME_RATE_HZ * WALK_STEP_S)) + 2, seed)


def follow_contour(
    model: Model, frames: Frames, sustain_level_db: float, walk_steps: Floats, first_frame: int
) -> tuple[Floats, Floats]:
    """Return latents and conditions that play a recording's pitch and loudness on the model.

    `frames` is an excerpt that starts at `first_frame` of the recording. `sustain_level_db` and
    `walk_steps`, from `walk_for_frames`, are those of the whole recording. The results are
    (frames, latents) and (frames, CONDITIONS).

    The slow part of the loudness becomes the dynamic, and the rest becomes the level. The attack
    of the nearest register starts whenever the loudness rises through ONSET_DB. A change of pitch
    alone starts no attack, and the model's release is not used.
    """
    pitch = np.clip(frames.pitch, *model.pitch_range)
    register = model.register_of(pitch)
    indices = np.arange(len(pitch))
    relative_db = frames.loudness_db - sustain_level_db
    is_sounding = relative_db > ONSET_DB
    dynamic_db = _smooth(relative_db * is_sounding) / (_smooth(is_sounding) + 1e-6)
    dynamic_db = dynamic_db.clip(*model.dynamic_range_db)

    steps = interpolate_rows(walk_steps, (first_frame + indices) / (FRAME_RATE_HZ * WALK_STEP_S))
    timbre_scale = interpolate_rows(model.walk.sizes, register)[:, [WALK_TIMBRE]]
    latents = timbre_scale * (steps @ model.walk.latents)

    last_silent_index = np.maximum.accumulate(indices * ~is_sounding)
    age_s = (indices - last_silent_index) / FRAME_RATE_HZ
    stage = (STAGES - 1) * np.sqrt(np.minimum(age_s / ATTACK_S, 1))
    attack_rows = model.attack.latents.reshape(-1, latents.shape[1])
    latents += interpolate_rows(attack_rows, STAGES * np.rint(register) + stage)
    latents += model.centre_latents(pitch, dynamic_db)
    level_db = np.minimum(relative_db - dynamic_db, _MAX_LEVEL_DB)
    return latents, make_conditions(pitch, level_db, dynamic_db)


def _smooth(values: np.ndarray) -> Floats:
    """Return `values` (frames,) convolved with a centred Hann window, which is not normalised."""
    window = np.hanning(2 * int(_DYNAMIC_SMOOTHING_S * FRAME_RATE_HZ) + 1)
    return np.convolve(values, window)[len(window) // 2 :][: len(values)]
