"""Resynthesis: analyse a recording, transform its frames, and synthesise them again.

There are two passes, so that a long recording needs little memory. The first analyses the frames
into a file on disk, and keeps only their loudness and voicing. The second reads the frames in
chunks, stretches and transposes them, passes them through a model if there is one, and
synthesises them.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ...base.spool import Spool, open_spool
from ...base.units import db_to_gain, midi_to_hz
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..analysis.frames import SUSTAIN_RANGE_DB, Frames, analyse_stream, sustain_level_db
from ..analysis.timing import FRAME_RATE_HZ, RATE_HZ
from . import generation, noise_ripple
from .model import Model, interpolate_rows
from .synthesis import synthesise

_LEAP_OCTAVES = 0.5 / 12  # A stretch never interpolates f0 further than this from a real frame.
_VOICING_FADE_WINDOW = np.hanning(7) / 3  # Its sum is 1.
_CHUNK_FRAMES = 2_048
_MARGIN_FRAMES = 128  # This context at each end of a chunk outlasts an attack and all smoothing.
_RIPPLE_FRAMES = 200  # The noise ripple's depth is measured on at most this many frames.
# A row of the spool holds the fields of `Frames`, in order.
_FRAME_DTYPE = np.dtype(
    list(zip(Frames._fields, ("f8", "?", "f8", "f8", *[("f4", cepstrum.ORDER)] * 2), strict=True))
)


class ResynthesisOptions(NamedTuple):
    """How to change a recording. The defaults give plain analysis and synthesis."""

    model: Model | None = None  # the model that encodes and decodes the recording's envelopes
    use_model_timbre: bool = False  # whether the model plays only the recording's pitch and level
    position_offset: Floats | None = None  # (LATENT_AXES,): a move along the model's axes
    pitch: float | None = None  # a fixed pitch, in place of the recording's contour
    semitones: float = 0.0  # a transposition
    stretch: float = 1.0  # a factor on the duration
    noise_db: float = 0.0  # a gain on the noise
    seed: int = 0  # the seed of the noise and the walk


def resynthesise(
    source: audio.MonoSource,
    out_rate_hz: int,
    options: ResynthesisOptions,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Iterator[Floats]:
    """Yield the result as mono blocks, with the source's level and, unless stretched, its timing.

    `on_progress` is called with each further fraction of the work. The fractions sum to about 1.
    """
    remaining = length = round(source.frames * options.stretch * out_rate_hz / source.rate_hz)
    with open_spool(_FRAME_DTYPE) as spool:
        contours = []
        blocks = audio.resample_blocks(_without_dc(source), source.rate_hz, RATE_HZ)
        for frames in analyse_stream(blocks):
            spool.append(np.rec.fromarrays(frames, _FRAME_DTYPE))
            contours.append(np.stack([frames.loudness_db, frames.voiced]).astype(np.float32))
            on_progress(len(frames.f0_hz) / (source.frames / source.rate_hz * FRAME_RATE_HZ) / 2)
        loudness_db, voiced = np.hstack(contours)

        chunks = _transformed_chunks(spool, loudness_db, voiced, options)
        synthesised = synthesise(chunks, options.seed, db_to_gain(options.noise_db))
        for block in audio.resample_blocks(synthesised, RATE_HZ, out_rate_hz):
            yield block[:remaining]
            on_progress(min(len(block), remaining) / max(length, 1) / 2)
            remaining = max(remaining - len(block), 0)
    yield np.zeros(remaining, np.float32)


def _without_dc(source: audio.MonoSource) -> Iterable[Floats]:
    """Return the source's blocks without their DC offset, which would make a step at each end."""
    return (block - np.float32(source.dc_offset) for block in source.blocks())


def _rows_to_frames(rows: np.ndarray) -> Frames:
    """Return rows of the spool as frames with writable, contiguous arrays."""
    return Frames(*(rows[name].copy() for name in Frames._fields))


def _transformed_chunks(
    spool: Spool, loudness_db: Floats, voiced: Floats, options: ResynthesisOptions
) -> Iterator[Frames]:
    """Yield the output's frames in consecutive chunks.

    `loudness_db` and `voiced`, which is 0 or 1, have a value for every frame in the spool.
    """
    model = options.model
    # A model's own timbre plays only the voiced frames, so only those set the sustain level.
    sustain_db = sustain_level_db(loudness_db - 200 * (1 - voiced) * options.use_model_timbre)
    is_sustain = (voiced > 0) & (loudness_db > sustain_db - SUSTAIN_RANGE_DB)
    frame_count = math.ceil((spool.count - 1) * options.stretch) + 1
    ripple_depths_db = walk_steps = None
    if not model and (options.semitones or options.pitch is not None) and is_sustain.any():
        ripple_depths_db = _measure_ripple_depths_db(spool, is_sustain)
    if model and options.use_model_timbre:
        walk_steps = generation.walk_for_frames(model, frame_count, options.seed)

    for first in range(0, frame_count, _CHUNK_FRAMES):
        start = max(first - _MARGIN_FRAMES, 0)
        indices = np.arange(start, min(first + _CHUNK_FRAMES + _MARGIN_FRAMES, frame_count))
        recorded = _read_frames_at(spool, np.minimum(indices / options.stretch, spool.count - 1))
        frames = _transpose(recorded, options)
        if model and walk_steps is not None:
            frames = _silence_unvoiced(frames)
            latents, conditions = generation.follow_contour(
                model, frames, sustain_db, walk_steps, start
            )
            frames = _with_decoded_envelopes(frames, model, latents, conditions, options)
        elif model:
            latents, conditions = model.encode(recorded, sustain_db)
            frames = _with_decoded_envelopes(frames, model, latents, conditions, options)
        elif ripple_depths_db is not None:
            frames = _move_ripple(frames, recorded.f0_hz, ripple_depths_db)
        yield frames.select(slice(first - start, first - start + _CHUNK_FRAMES))


def _read_frames_at(spool: Spool, indices: Floats) -> Frames:
    """Return the recorded frames at ascending fractional indices, by linear interpolation.

    Voicing comes from the nearest frame. So does f0 at a leap, which must not become a glide.
    """
    first = int(indices[0])
    frames = _rows_to_frames(spool.read(first, int(indices[-1]) + 2))
    indices = indices - first
    nearest = frames.select(np.rint(indices).astype(int))
    if not (indices % 1).any():
        return nearest
    contours = np.column_stack([frames.f0_hz, frames.loudness_db, frames.harmonic_fraction])
    f0_hz, loudness_db, harmonic_fraction = interpolate_rows(contours, indices).T.copy()
    is_leap = np.abs(np.log2(f0_hz / nearest.f0_hz)) > _LEAP_OCTAVES
    f0_hz = np.where(is_leap, nearest.f0_hz, f0_hz)
    harmonic = interpolate_rows(frames.harmonic, indices).astype(np.float32)
    noise = interpolate_rows(frames.noise, indices).astype(np.float32)
    return Frames(f0_hz, nearest.voiced, loudness_db, harmonic_fraction, harmonic, noise)


def _transpose(frames: Frames, options: ResynthesisOptions) -> Frames:
    """Return the frames at their new f0. The envelopes, and so the resonances, do not move."""
    f0_hz = frames.f0_hz
    if options.pitch is not None:
        f0_hz = np.full_like(f0_hz, midi_to_hz(options.pitch))
    return frames._replace(f0_hz=f0_hz * 2 ** (options.semitones / 12))


def _measure_ripple_depths_db(spool: Spool, is_sustain: np.ndarray) -> Floats:
    """Return the depth of the recording's noise ripple, (POINTS,), from its sustained frames."""
    indices = np.flatnonzero(is_sustain)
    rows = [spool.read(n, n + 1) for n in indices[:: len(indices) // _RIPPLE_FRAMES + 1]]
    statistics = noise_ripple.depth_statistics(_rows_to_frames(np.concatenate(rows)))
    return noise_ripple.fit_depths_db(statistics)


def _move_ripple(frames: Frames, recorded_f0_hz: Floats, depths_db: Floats) -> Frames:
    """Return the frames with their noise ripple at the new f0, so the old pitch is not heard."""
    new = noise_ripple.cepstra(depths_db, frames.f0_hz)
    old = noise_ripple.cepstra(depths_db, recorded_f0_hz)
    return frames._replace(noise=frames.noise + (new - old) * frames.voiced[:, None])


def _silence_unvoiced(frames: Frames) -> Frames:
    """Return the frames with the unvoiced ones faded out, and with all their power in the tone.

    Breaths, consonants and room noise are dropped, because the model has noise of its own.
    """
    power = 10 ** (frames.loudness_db / 10) * frames.voiced
    power = np.convolve(power, _VOICING_FADE_WINDOW)[len(_VOICING_FADE_WINDOW) // 2 :][: len(power)]
    loudness_db = 10 * np.log10(power + 1e-20)
    return frames._replace(loudness_db=loudness_db, harmonic_fraction=np.ones(len(power)))


def _with_decoded_envelopes(
    frames: Frames,
    model: Model,
    latents: Floats,
    conditions: Floats,
    options: ResynthesisOptions,
) -> Frames:
    """Return the frames with both envelopes replaced by those that the model decodes."""
    if options.position_offset is not None:
        latents = latents + options.position_offset @ model.axes
    harmonic, noise = model.decode(latents, conditions, frames.pitch, not options.use_model_timbre)
    # The synthesis normalises the harmonic envelope. A peak of 0 dB keeps it from overflowing.
    harmonic[:, 0] -= cepstrum.to_decibels(harmonic).max(axis=1)
    _limit_noise(noise)
    return frames._replace(harmonic=harmonic, noise=noise)


def _limit_noise(cepstra: Floats) -> None:
    """Lower noise cepstra (frames, ORDER) in place, so that none is louder than its whole frame.

    A network's output has no bound for a sound that is unlike its training data.
    """
    envelopes_db = cepstrum.to_decibels(cepstra).astype(float)
    peak_db = envelopes_db.max(axis=1)
    relative_power = 10 ** ((envelopes_db - peak_db[:, None]) / 10) @ envelope_grid.WIDTHS_HZ
    cepstra[:, 0] -= np.maximum(peak_db + 10 * np.log10(relative_power), 0)
