"""A recording analysed and made again, perhaps through a model's networks."""

import numpy as np

from ..voices import grid
from ..voices.jit import Floats
from . import cepstrum, generation, skirts
from .analysis.frames import HELD_WITHIN_DB, Frames, analyse
from .analysis.timing import RATE_HZ
from .audio import resample
from .model import Model, between_rows
from .synthesis import synthesise

_LEAP_OCTAVES = 0.5 / 12  # a stretch does not turn a leap into a glide
_EASING = np.hanning(7) / 3


def resynthesise(
    audio: Floats,
    rate_hz: int,
    *,
    out_rate_hz: int | None = None,
    model: Model | None = None,
    own_timbre: bool = False,
    shift: Floats | None = None,
    pitch: float | None = None,
    semitones: float = 0.0,
    stretch: float = 1.0,
    noise_db: float = 0.0,
    seed: int = 0,
) -> Floats:
    """The same level and, but for `stretch`, the same length and timing.

    A model copies the recording's timbre, or plays in its `own_timbre`. `shift` moves the sound
    along its axes. A `pitch` takes the place of its contour.
    """
    out_rate_hz = out_rate_hz or rate_hz
    recorded = _stretched(analyse(audio, rate_hz), stretch)
    # An envelope is a function of frequency, so new partials meet the old resonances.
    f0_hz = recorded.f0_hz if pitch is None else np.full_like(recorded.f0_hz, grid.hertz(pitch))
    frames = recorded._replace(f0_hz=f0_hz * 2 ** (semitones / 12))
    if model:
        if own_timbre:
            frames = _pitched_only(frames)
        latents, conditions = (
            generation.along(model, frames, seed) if own_timbre else model.encode(recorded)
        )
        moved = latents if shift is None else latents + shift @ model.axes
        harmonic, noise = model.decode(moved, conditions, frames.pitch)
        harmonic[:, 0] -= cepstrum.to_decibels(harmonic).max(axis=1)  # so that it cannot overflow
        frames = frames._replace(harmonic=harmonic, noise=_no_louder_than_its_frame(noise))
    elif semitones or pitch is not None:
        frames = frames._replace(noise=_with_skirts_moved(recorded, frames.f0_hz))
    tone, noise = synthesise(frames, seed)
    made = resample(tone + np.float32(10 ** (noise_db / 20)) * noise, RATE_HZ, out_rate_hz)
    length = round(len(audio) * stretch * out_rate_hz / rate_hz)
    return np.pad(made[:length], (0, max(length - len(made), 0)))


def _stretched(frames: Frames, stretch: float) -> Frames:
    if stretch == 1:
        return frames
    last = len(frames.f0_hz) - 1
    places = np.minimum(np.arange(np.ceil(last * stretch) + 1) / stretch, last)
    nearest = frames.rows(np.rint(places).astype(int))
    f0_hz, loudness_db, share = between_rows(
        np.column_stack([frames.f0_hz, frames.loudness_db, frames.harmonic_share]), places
    ).T.copy()
    leaps = np.abs(np.log2(f0_hz / nearest.f0_hz)) > _LEAP_OCTAVES
    harmonic, noise = (
        between_rows(cepstra, places).astype(np.float32)
        for cepstra in (frames.harmonic, frames.noise)
    )
    f0_hz = np.where(leaps, nearest.f0_hz, f0_hz)
    return Frames(f0_hz, nearest.voiced, loudness_db, share, harmonic, noise)


def _with_skirts_moved(frames: Frames, f0_hz: Floats) -> Floats:
    """Or else the noise would go on whistling the old pitch."""
    held = frames.rows(frames.voiced & (frames.loudness_db > frames.held_db - HELD_WITHIN_DB))
    depths_db = skirts.depths_db(skirts.evidence(held))
    change = skirts.cepstra(depths_db, f0_hz) - skirts.cepstra(depths_db, frames.f0_hz)
    return frames.noise + change * frames.voiced[:, None]


def _pitched_only(frames: Frames) -> Frames:
    """Breaths, consonants and the room are not played: the instrument has noises of its own."""
    power = 10 ** (frames.loudness_db / 10) * frames.voiced
    power = np.convolve(power, _EASING)[len(_EASING) // 2 :][: len(power)]
    loudness_db = 10 * np.log10(power + 1e-20)
    return frames._replace(loudness_db=loudness_db, harmonic_share=np.ones(len(power)))


def _no_louder_than_its_frame(noise: Floats) -> Floats:
    """A network can say anything of a sound that is unlike all it has heard."""
    decibels = cepstrum.to_decibels(noise).astype(float)
    top = decibels.max(axis=1)
    power_db = top + 10 * np.log10(10 ** ((decibels - top[:, None]) / 10) @ grid.WIDTHS_HZ)
    noise[:, 0] -= np.maximum(power_db, 0)
    return noise
