"""A recording analysed and made again, perhaps through a model's networks."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ...base.spool import Spool, open_spool
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..analysis.frames import SUSTAIN_RANGE_DB, Frames, analyse_stream, sustain_level_db
from ..analysis.timing import FRAME_RATE_HZ, RATE_HZ
from . import generation, noise_ripple
from .model import Model, interpolate_rows
from .synthesis import synthesise

_LEAP_OCTAVES = 0.5 / 12  # a stretch does not turn a leap into a glide
_EASING = np.hanning(7) / 3
_PIECE, _MARGIN = 2_048, 128  # frames. The margins outlast an attack, and all smoothing
_SAMPLED = 200  # frames, for the depth of the skirts
_FRAME = np.dtype(
    list(zip(Frames._fields, ("f8", "?", "f8", "f8", *[("f4", cepstrum.ORDER)] * 2), strict=True))
)


class ResynthesisOptions(NamedTuple):
    model: Model | None = None  # it copies the recording's timbre, or plays in its own
    use_model_timbre: bool = False
    position_offset: Floats | None = None  # along the model's axes
    pitch: float | None = None  # in place of the recording's contour
    semitones: float = 0.0
    stretch: float = 1.0
    noise_db: float = 0.0
    seed: int = 0


def resynthesise(
    sound: audio.MonoSource,
    out_rate_hz: int,
    changes: ResynthesisOptions,
    advance: Callable[[float], None] = lambda _: None,
) -> Iterator[Floats]:
    """The same level and, but for a stretch, the same length and timing. `advance` gets shares."""
    left = length = round(sound.frames * changes.stretch * out_rate_hz / sound.rate_hz)
    with open_spool(_FRAME) as spool:
        levels_db = []
        for frames in analyse_stream(
            audio.resample_blocks(_centred(sound), sound.rate_hz, RATE_HZ)
        ):
            spool.append(np.rec.fromarrays(frames, _FRAME))
            levels_db.append(np.stack([frames.loudness_db, frames.voiced]).astype(np.float32))
            advance(len(frames.f0_hz) / (sound.frames / sound.rate_hz * FRAME_RATE_HZ) / 2)
        loudness_db, voiced = np.hstack(levels_db)
        pieces = _changed(spool, loudness_db, voiced, changes)
        made = synthesise(pieces, changes.seed, 10 ** (changes.noise_db / 20))
        for block in audio.resample_blocks(made, RATE_HZ, out_rate_hz):
            yield block[:left]
            advance(min(len(block), left) / max(length, 1) / 2)
            left = max(left - len(block), 0)
    yield np.zeros(left, np.float32)


def _centred(sound: audio.MonoSource) -> Iterable[Floats]:
    """An offset would make a step at each end."""
    return (block - np.float32(sound.dc_offset) for block in sound.blocks())


def _frames(rows: np.ndarray) -> Frames:
    return Frames(*(rows[name].copy() for name in Frames._fields))


def _changed(
    spool: Spool, levels_db: Floats, voiced: Floats, changes: ResynthesisOptions
) -> Iterator[Frames]:
    model, usual_db = (
        changes.model,
        sustain_level_db(levels_db - 200 * (1 - voiced) * changes.use_model_timbre),
    )
    is_held = (voiced > 0) & (levels_db > usual_db - SUSTAIN_RANGE_DB)
    count = math.ceil((spool.count - 1) * changes.stretch) + 1
    moves_skirts = not model and (changes.semitones or changes.pitch is not None) and is_held.any()
    depths_db = _skirts_db(spool, is_held) if moves_skirts else None
    walked = (
        generation.walk_for(model, count, changes.seed)
        if model and changes.use_model_timbre
        else None
    )
    for first in range(0, count, _PIECE):
        numbers = np.arange(max(first - _MARGIN, 0), min(first + _PIECE + _MARGIN, count))
        recorded = _between(spool, np.minimum(numbers / changes.stretch, spool.count - 1))
        frames = _transposed(recorded, changes)
        if model and walked is not None:
            frames = _pitched_only(frames)
            found = generation.along(model, frames, usual_db, walked, int(numbers[0]))
            frames = _decoded(frames, model, *found, changes.position_offset)
        elif model:
            frames = _decoded(
                frames, model, *model.encode(recorded, usual_db), changes.position_offset
            )
        elif depths_db is not None:  # or else the noise would go on whistling the old pitch
            new, old = (noise_ripple.cepstra(depths_db, each.f0_hz) for each in (frames, recorded))
            frames = frames._replace(noise=frames.noise + (new - old) * frames.voiced[:, None])
        yield frames.select(slice(first - numbers[0], first - numbers[0] + _PIECE))


def _transposed(frames: Frames, changes: ResynthesisOptions) -> Frames:
    """An envelope is a function of frequency, so new partials meet the old resonances."""
    f0_hz = frames.f0_hz
    if changes.pitch is not None:
        f0_hz = np.full_like(f0_hz, envelope_grid.midi_to_hz(changes.pitch))
    return frames._replace(f0_hz=f0_hz * 2 ** (changes.semitones / 12))


def _decoded(
    frames: Frames, model: Model, latents: Floats, conditions: Floats, shift: Floats | None
) -> Frames:
    moved = latents if shift is None else latents + shift @ model.axes
    harmonic, noise = model.decode(moved, conditions, frames.pitch)
    harmonic[:, 0] -= cepstrum.to_decibels(harmonic).max(axis=1)  # so that it cannot overflow
    return frames._replace(harmonic=harmonic, noise=_no_louder_than_its_frame(noise))


def _between(spool: Spool, places: Floats) -> Frames:
    """The recorded frames at these places, which rise."""
    first = int(places[0])
    frames, places = _frames(spool.read(first, int(places[-1]) + 2)), places - first
    nearest = frames.select(np.rint(places).astype(int))
    if not (places % 1).any():
        return nearest
    f0_hz, loudness_db, share = interpolate_rows(
        np.column_stack([frames.f0_hz, frames.loudness_db, frames.harmonic_fraction]), places
    ).T.copy()
    leaps = np.abs(np.log2(f0_hz / nearest.f0_hz)) > _LEAP_OCTAVES
    harmonic, noise = (
        interpolate_rows(cepstra, places).astype(np.float32)
        for cepstra in (frames.harmonic, frames.noise)
    )
    f0_hz = np.where(leaps, nearest.f0_hz, f0_hz)
    return Frames(f0_hz, nearest.voiced, loudness_db, share, harmonic, noise)


def _skirts_db(spool: Spool, is_held: np.ndarray) -> Floats:
    numbers = np.flatnonzero(is_held)
    some = [spool.read(n, n + 1) for n in numbers[:: len(numbers) // _SAMPLED + 1]]
    return noise_ripple.depths_db(noise_ripple.evidence(_frames(np.concatenate(some))))


def _pitched_only(frames: Frames) -> Frames:
    """Breaths, consonants and the room are not played: the instrument has noises of its own."""
    power = 10 ** (frames.loudness_db / 10) * frames.voiced
    power = np.convolve(power, _EASING)[len(_EASING) // 2 :][: len(power)]
    loudness_db = 10 * np.log10(power + 1e-20)
    return frames._replace(loudness_db=loudness_db, harmonic_fraction=np.ones(len(power)))


def _no_louder_than_its_frame(noise: Floats) -> Floats:
    """A network can say anything of a sound that is unlike all it has heard."""
    decibels = cepstrum.to_decibels(noise).astype(float)
    top = decibels.max(axis=1)
    power_db = top + 10 * np.log10(10 ** ((decibels - top[:, None]) / 10) @ envelope_grid.WIDTHS_HZ)
    noise[:, 0] -= np.maximum(power_db, 0)
    return noise
