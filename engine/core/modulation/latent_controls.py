"""Where the performer has put a note in the playing space, for the voice kinds that have one."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....models.instrument.model import (
    LATENT_AXES,
    WALK_LEVEL,
    WALK_PITCH,
    WALK_STEP_S,
    WALK_TIMBRE,
)
from ....voices.dsp import rng
from . import curve, note_expression, part_params

_SETTLED_SPEED = 0.25  # a slower walk wanders less in pitch and level, so none freezes off key


class Steering(Record):
    character: Floats = array(np.float32, LATENT_AXES)  # this note's own, in units of `variety`
    path_s: float


@kernel
def start(steering: Record, random: Record) -> None:
    steering.path_s = 0.0
    for axis in range(LATENT_AXES):
        steering.character[axis] = rng.normal(random)


@kernel
def aim(voice: Record, moment: Record, part: Record, elapsed_s: float, ahead_s: float) -> None:
    """Fill in the moment that is due `ahead_s` from now."""
    steering, values = voice.steering, voice.values
    moment.pitch, moment.velocity = voice.pitch.centre, note_expression.timbre_velocity(voice)
    moment.age_s = voice.level.age_s + voice.level.pace * ahead_s
    moment.fallen_db, moment.attack_depth = voice.level.fallen_db, values.attack_depth
    moment.walk_steps = values.walk_speed * elapsed_s / WALK_STEP_S
    wander = values.walk_distance * min(values.walk_speed / _SETTLED_SPEED, 1.0) * (not voice.led)
    moment.walk_gains[WALK_PITCH] = wander * values.pitch_wander
    moment.walk_gains[WALK_LEVEL] = wander * values.level_wander
    moment.walk_gains[WALK_TIMBRE] = values.walk_distance
    for axis in range(LATENT_AXES):
        moment.position[axis] = values.latent[axis] + values.variety * steering.character[axis]
    moment.position[0] += note_expression.slid(voice)
    if values.walk and part.loaded[part_params.PATH]:
        steering.path_s += values.walk_speed * elapsed_s
        _follow(curve.course_at(part.loaded[part_params.PATH]), steering.path_s, moment)


@kernel
def _follow(path: Record, time_s: float, moment: Record) -> None:
    """To and fro, in place of the timbre's walk."""
    time_s = path.seconds - abs(time_s % (2 * path.seconds) - path.seconds)
    for axis in range(path.width):
        moment.position[axis] += moment.walk_gains[WALK_TIMBRE] * curve.read(path, time_s, axis)
    moment.walk_gains[WALK_TIMBRE] = 0
