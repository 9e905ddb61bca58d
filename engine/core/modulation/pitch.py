"""A note's pitch: its key and glide, then the tuning, gamaka, transposition, bends and vibrato.

Pitches are MIDI numbers. A note starts and changes key on the audio thread, and its render thread
advances it.
"""

from ....base.jit import Record, kernel
from ....base.units import A4_HZ, A4_MIDI
from ....voices.dsp import rng
from ....voices.dsp.fast_math import scalar_exp2, scalar_sine
from . import gamaka, note_expression, tuning, vibrato
from .gamaka import Gamaka
from .note_expression import Expression
from .param_values import ParamValues
from .part_params import Part
from .vibrato import Vibrato

_VIBRATO_SPEED_SPREAD = 0.04  # The notes of a chord sound mechanical if their vibratos keep step.


class Pitch(Record):
    """The state of one note's pitch."""

    key: float  # as it was played
    is_exact: bool  # whether the key is its pitch, whatever the tuning
    centre: float  # the pitch without the vibrato
    sounding: float  # the pitch with the vibrato
    glide_semitones: float  # from the key to where the glide began
    glide_s: float
    age_s: float  # since the note began
    key_age_s: float  # since it last changed key
    detune: float  # this player's, in units of `ensemble_cents`
    vibrato: Vibrato
    vibrato_speed: float  # this note's factor on `vibrato_hz`
    min_vibrato_delay_s: float  # A kind may set this as the note starts.
    gamaka: Gamaka


@kernel
def start(
    pitch: Pitch, part: Part, values: ParamValues, origin: float, glide_s: float, random: rng.Rng
) -> None:
    """Begin a glide from the key `origin` to `pitch.key`. Call `update` next."""
    pitch.glide_semitones, pitch.glide_s = origin - pitch.key, glide_s
    pitch.age_s = pitch.key_age_s = pitch.min_vibrato_delay_s = 0.0
    vibrato.start(pitch.vibrato, rng.uniform(random), random)
    pitch.vibrato_speed = 1 + _VIBRATO_SPEED_SPREAD * (2 * rng.uniform(random) - 1)
    gamaka.start(pitch.gamaka, part, values, random)


@kernel
def glide_to(pitch: Pitch, part: Part, key: float, glide_s: float) -> None:
    """Glide to another key within the note, and begin its gamaka again."""
    pitch.glide_semitones = gliding_key(pitch) - key
    pitch.key, pitch.key_age_s, pitch.glide_s = key, 0.0, glide_s
    gamaka.restart(pitch.gamaka, part)


@kernel
def step(pitch: Pitch, part: Part, values: ParamValues, tick_s: float) -> None:
    """Advance the glide, the vibrato and the gamaka by one tick. Call `update` next."""
    pitch.age_s += tick_s
    pitch.key_age_s += tick_s
    turns = values.vibrato_hz * pitch.vibrato_speed * tick_s
    vibrato.step(pitch.vibrato, turns, values.irregularity)
    gamaka.step(pitch.gamaka, part, values, tick_s)


@kernel
def update(pitch: Pitch, part: Part, values: ParamValues, expression: Expression) -> None:
    """Compute `pitch.centre` and `pitch.sounding`."""
    key = gliding_key(pitch) if pitch.glide_semitones else pitch.key
    tuned = key if pitch.is_exact else tuning.pitch_of(part, values, key)
    cents = values.tune_cents + pitch.detune * values.ensemble_cents
    shift = values.transpose_semitones + values.detune_semitones + cents / 100
    bend = values.bend * values.bend_semitones + expression.values[note_expression.BEND]
    pitch.centre = tuned + pitch.gamaka.semitones + shift + bend

    delay_s = max(values.vibrato_delay_ms / 1000, pitch.min_vibrato_delay_s)
    rise = _smoothstep(pitch.age_s - delay_s, values.vibrato_rise_ms / 1000)
    cents = values.vibrato_cents * rise + values.mod_wheel * values.mod_wheel_cents
    cents *= vibrato.depth_factor(pitch.vibrato, values.irregularity)
    pitch.sounding = pitch.centre + cents / 100 * scalar_sine(pitch.vibrato.turns)


@kernel
def gliding_key(pitch: Pitch) -> float:
    """Return the key, with its fraction, that the glide has reached."""
    return pitch.key + pitch.glide_semitones * (1 - _smoothstep(pitch.key_age_s, pitch.glide_s))


@kernel
def to_hz(pitch: float) -> float:
    """Return the frequency in hertz of a pitch, which is first held between 0 and 200."""
    return A4_HZ * scalar_exp2((min(max(pitch, 0.0), 200.0) - A4_MIDI) / 12)


@kernel
def _smoothstep(elapsed_s: float, length_s: float) -> float:
    """Return an S-shaped rise from 0 to 1 that lasts `length_s`."""
    if elapsed_s < 0:
        return 0.0
    fraction = elapsed_s / length_s if elapsed_s < length_s else 1.0
    return fraction * fraction * (3 - 2 * fraction)
