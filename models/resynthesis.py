"""A recording analysed and made again, perhaps through a model's networks."""

import numpy as np

from ..voices import grid
from ..voices.jit import Floats
from . import cepstrum
from .analysis.frames import Frames, analyse
from .analysis.timing import RATE_HZ
from .audio import resample
from .model import AXES, Model
from .network import conditions_of
from .synthesis import synthesise


def resynthesise(
    audio: Floats,
    rate_hz: int,
    *,
    out_rate_hz: int | None = None,
    model: Model | None = None,
    shift: Floats | None = None,
    noise_db: float = 0.0,
    seed: int = 0,
) -> Floats:
    """The same length, level and timing. `shift` moves the sound along the model's axes."""
    out_rate_hz = out_rate_hz or rate_hz
    frames = analyse(audio, rate_hz)
    if model:
        frames = _through(model, frames, np.zeros(AXES) if shift is None else shift)
    tone, noise = synthesise(frames, seed)
    made = resample(tone + np.float32(10 ** (noise_db / 20)) * noise, RATE_HZ, out_rate_hz)
    length = round(len(audio) * out_rate_hz / rate_hz)
    return np.pad(made[:length], (0, max(length - len(made), 0)))


def _through(model: Model, frames: Frames, shift: Floats) -> Frames:
    conditions = conditions_of(np.clip(frames.pitch, *model.pitch_range), frames.loudness_db)
    harmonic_shift, noise_shift = np.split(shift @ model.axes, [model.harmonic.latents])
    harmonic = model.harmonic.encode(frames.harmonic, conditions) + harmonic_shift
    noise = model.noise.encode(frames.noise, conditions) + noise_shift
    return frames._replace(
        harmonic=model.harmonic.decode(harmonic, conditions),
        noise=_no_louder_than_its_frame(model.noise.decode(noise, conditions)),
    )


def _no_louder_than_its_frame(noise: Floats) -> Floats:
    """A network can say anything of a sound that is unlike all it has heard."""
    decibels = cepstrum.to_decibels(noise).astype(float)
    top = decibels.max(axis=1)
    power_db = top + 10 * np.log10(10 ** ((decibels - top[:, None]) / 10) @ grid.WIDTHS_HZ)
    noise[:, 0] -= np.maximum(power_db, 0)
    return noise
