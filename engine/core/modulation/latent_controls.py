"""From a note's controls to a decoder's input, for the voice kinds with latents. Audio thread."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....models.instrument.latent_trajectory import DecoderInput
from ....models.instrument.limits import LATENT_AXES
from ....models.instrument.model import WALK_LEVEL, WALK_PITCH, WALK_STEP_S, WALK_TIMBRE
from ....voices.dsp import rng
from . import curve
from .note import Note, slide_offset

# Below this `walk_speed`, pitch and level wander less, so that a frozen walk is never out of tune.
_FULL_WANDER_SPEED = 0.25


class LatentControls(Record):
    """What one note adds to its part's latent position."""

    random_offsets: Floats = array(np.float32, LATENT_AXES)  # in units of `variety`
    path_s: float  # how far the note has come along the part's path


@kernel
def start(controls: LatentControls, random: rng.Rng) -> None:
    """Draw a new note's offsets, and go to the start of the path."""
    controls.path_s = 0.0
    for axis in range(LATENT_AXES):
        controls.random_offsets[axis] = rng.normal(random)


@kernel
def write_input(
    controls: LatentControls, note: Note, elapsed_s: float, ahead_s: float, out: DecoderInput
) -> None:
    """Write the decoder's input for the time `ahead_s` from now. `elapsed_s` is since the last."""
    values, envelope = note.values, note.envelope
    out.pitch, out.velocity = note.pitch.centre, note.dynamics.force
    out.age_s = envelope.age_s + envelope.attack_speed * ahead_s
    out.fallen_db, out.attack_depth = envelope.fallen_db, values.attack_depth
    out.brightness = values.brightness
    out.walk_steps = values.walk_speed * elapsed_s / WALK_STEP_S
    speed_factor = min(values.walk_speed / _FULL_WANDER_SPEED, 1.0)
    wander = values.walk_distance * speed_factor * (not note.is_follower_driven)
    out.walk_gains[WALK_PITCH] = wander * values.pitch_wander
    out.walk_gains[WALK_LEVEL] = wander * values.level_wander
    out.walk_gains[WALK_TIMBRE] = values.walk_distance
    for axis in range(LATENT_AXES):
        out.position[axis] = values.latent[axis] + values.variety * controls.random_offsets[axis]
    out.position[0] += slide_offset(note)
    if values.walk and note.path:
        controls.path_s += values.walk_speed * elapsed_s
        _follow_path(curve.curve_at(note.path), controls.path_s, out)


@kernel
def _follow_path(path: curve.PackedCurve, time_s: float, out: DecoderInput) -> None:
    """Replace the timbre's random walk by a path, which plays forwards and backwards in turn."""
    time_s = path.seconds - abs(time_s % (2 * path.seconds) - path.seconds)
    for axis in range(path.columns):
        out.position[axis] += out.walk_gains[WALK_TIMBRE] * curve.read(path, time_s, axis)
    out.walk_gains[WALK_TIMBRE] = 0
