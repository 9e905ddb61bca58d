"""A note's force, which sets its level and its timbre together. Any render thread.

Force is on the scale of velocity, from 0 to 127. Velocity gives it, unless a breath controller is
in use, which then gives it alone. Pressure raises it towards 127. Volume and expression are plain
faders, and play no part here.
"""

import math

from ....base.jit import Record, kernel
from ....base.units import db_to_gain
from .param_values import ParamValues

_FULL_FORCE, _LEAST_FORCE = 127.0, 1e-3
_LOG_HALF_FORCE = math.log(64 / _FULL_FORCE)
_SOFT_PEDAL_DEPTH = 0.3  # The soft pedal lowers the force by this fraction.
_FADE_BREATH = 0.06  # Below this breath a note fades to silence, whatever `velocity_db` is.
_FULL_SWELL_DB = 9.0  # From this `pressure_db` up, full pressure brings any note to full level.


class Dynamics(Record):
    """How hard one note is played."""

    velocity_db: float  # the parameter's value when the note began
    is_struck: bool  # whether its force was fixed when it began
    follows_breath: bool  # whether breath takes the place of its velocity
    can_swell: bool  # whether breath and pressure may bring it to full level
    soft_pedal_factor: float
    force: float  # the velocity whose timbre it has now
    gain: float  # its level, relative to that of its velocity alone


@kernel
def start(dynamics: Dynamics, values: ParamValues, is_struck: bool, can_swell: bool) -> None:
    """Set up a new note. Call `update` before reading its force or its gain."""
    dynamics.velocity_db, dynamics.is_struck = values.velocity_db, is_struck
    dynamics.can_swell = can_swell and not is_struck
    dynamics.follows_breath = dynamics.can_swell != 0 and values.breath < 1
    dynamics.soft_pedal_factor = 1 - _SOFT_PEDAL_DEPTH * values.soft_pedal


@kernel
def update(
    dynamics: Dynamics, velocity: float, pressure: float, values: ParamValues, is_released: bool
) -> None:
    """Bring the force and the gain up to date.

    Those of a released note can only fall, since a rise is meant for the next note.
    """
    velocity, breath = max(velocity, _LEAST_FORCE), 1.0
    if not dynamics.is_struck:
        dynamics.soft_pedal_factor = 1 - _SOFT_PEDAL_DEPTH * values.soft_pedal
        breath = values.breath
    reach = min(max(values.pressure_db / _FULL_SWELL_DB, 0.0), 1.0) * dynamics.can_swell
    if dynamics.follows_breath:
        # Many wind controllers send their breath as pressure too, and it must count only once.
        breath = max(breath, reach * pressure)
        force = _FULL_FORCE * breath * dynamics.soft_pedal_factor
        gain_db = level_db(dynamics, force)
    else:
        force = velocity * breath * dynamics.soft_pedal_factor
        gain_db = level_db(dynamics, force) + values.pressure_db * pressure
        if reach and pressure:
            swollen = force + (_FULL_FORCE * breath - force) * reach * pressure
            gain_db = max(gain_db, level_db(dynamics, swollen))
        force += (_FULL_FORCE - force) * pressure * values.pressure_timbre
    gain = db_to_gain(gain_db - level_db(dynamics, velocity)) * min(breath / _FADE_BREATH, 1.0)
    dynamics.force = min(force, dynamics.force) if is_released else force
    dynamics.gain = min(gain, dynamics.gain) if is_released else gain


@kernel
def level_db(dynamics: Dynamics, force: float) -> float:
    """Return a force's level: a power law that is 0 dB at 127, and `velocity_db` lower at 64."""
    ratio = max(force, _LEAST_FORCE) / _FULL_FORCE
    return -dynamics.velocity_db * math.log(ratio) / _LOG_HALF_FORCE
