"""A voice's level and pan, from its velocity and its parameters. Audio thread."""

from ....base.jit import kernel
from ....base.units import db_to_gain
from ..mixer import bus
from ..modulation import amp_envelope, dynamics, note_expression
from ..modulation.part_params import Part
from .state import Voice

FULL_LEVEL = 0.14  # the RMS level at velocity 127, which leaves the limiter idle under a loud chord


@kernel
def set_velocity(voice: Voice, velocity: float) -> None:
    """Set a voice's velocity, and the gain that its level moves to."""
    voice.velocity = velocity
    voice.target_velocity_gain = FULL_LEVEL * db_to_gain(
        dynamics.level_db(voice.dynamics, velocity)
    )


@kernel
def start_dynamics(voice: Voice, part: Part, is_struck: bool) -> None:
    """Give a new voice its force and its first gain. The accompanist sets its own voices' level."""
    dynamics.start(voice.dynamics, voice.values, is_struck, not voice.is_follower_driven)
    voice.breath_reset_count = part.breath_reset_count
    if not voice.is_follower_driven:
        set_velocity(voice, voice.velocity)
    follow_dynamics(voice, part)
    voice.velocity_gain = target_gain(voice)


@kernel
def follow_dynamics(voice: Voice, part: Part) -> None:
    """Bring a voice's force up to date with its velocity and controls. Any render thread."""
    state, values = voice.dynamics, voice.values
    # A breath controller may send its first value after the note-on.
    if part.has_breath_controller:
        state.follows_breath = state.can_swell
    elif voice.breath_reset_count != part.breath_reset_count:
        state.follows_breath = False
    pressure = note_expression.pressure(voice.expression, values)
    is_released = voice.envelope.stage >= amp_envelope.RELEASE
    dynamics.update(state, voice.velocity, pressure, values, is_released)
    voice.followed_velocity = voice.velocity


@kernel
def target_gain(voice: Voice) -> float:
    """Return the gain that a voice's `velocity_gain` moves to. Any render thread."""
    return voice.unison_gain * voice.target_velocity_gain * voice.dynamics.gain


@kernel
def ringing_level(voice: Voice) -> float:
    """Return the RMS level to which a struck note has decayed, before its envelope."""
    return voice.target_velocity_gain * voice.dynamics.gain * voice.envelope.ring_gain


@kernel
def channel_gains(voice: Voice) -> tuple[float, float]:
    """Return a voice's left and right gains, from its gain, pan, volume and expression."""
    values = voice.values
    pan = values.pan + values.balance + voice.unison_position * values.ensemble_spread
    gain = db_to_gain(values.gain_db) * (values.volume * values.expression) ** 2
    left, right = bus.pan_gains(pan)
    return gain * left, gain * right
