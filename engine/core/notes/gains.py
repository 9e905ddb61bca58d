"""A voice's level and pan, from its velocity and its parameters. Audio thread."""

import math

from ....base.jit import kernel
from ....base.units import db_to_gain
from ..mixer import bus
from ..modulation import note_expression
from ..modulation.note import velocity_factor
from ..modulation.param_values import ParamValues
from .state import Voice

FULL_LEVEL = 0.14  # the RMS level at velocity 127, which leaves the limiter idle under a loud chord
_LOG_HALF_VELOCITY = math.log(64 / 127)


@kernel
def set_velocity(voice: Voice, velocity: float) -> None:
    """Set a voice's velocity, and the gain that its level moves to."""
    voice.velocity = velocity
    voice.target_velocity_gain = FULL_LEVEL * _velocity_gain(velocity, voice.values)


@kernel
def ringing_level(voice: Voice) -> float:
    """Return the RMS level to which a struck note has decayed, before its envelope."""
    return voice.target_velocity_gain * voice.envelope.ring_gain


@kernel
def channel_gains(voice: Voice) -> tuple[float, float]:
    """Return a voice's left and right gains, from pan, volume, pressure, breath and soft pedal."""
    values = voice.values
    pan = values.pan + values.balance + voice.unison_position * values.ensemble_spread
    pressure = note_expression.pressure(voice.expression, values)
    gain = db_to_gain(values.gain_db + values.pressure_db * pressure)
    gain *= (values.volume * values.expression) ** 2
    if velocity_factor(values) < 1:
        gain *= _velocity_gain(127 * max(velocity_factor(values), 1e-4), values)
    left, right = bus.pan_gains(pan)
    return gain * left, gain * right


@kernel
def _velocity_gain(velocity: float, values: ParamValues) -> float:
    """Return a power law of velocity, which is 1 at 127 and `velocity_db` lower at 64."""
    return db_to_gain(-values.velocity_db * math.log(velocity / 127) / _LOG_HALF_VELOCITY)
