"""What a performer lays out in time: a contour of pitch, or a path through the playing space."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import audio
from ..base.errors import VaparError
from ..base.jit import Floats
from ..models.analysis.frames import Frames, analyse
from ..models.analysis.timing import FRAME_RATE_HZ
from ..models.instrument import walk
from ..models.instrument.model import LATENT_AXES, WALK_STEP_S, Model
from ..models.spectral import canne
from ..models.spectral import frames as spectra
from ..models.spectral.model import SpectralModel
from . import pitch_table
from .values import finite_float

MAX_VALUES = 2**17
LONGEST_S = 60.0  # of one that is taken from a file
_SECONDS = 1e-3, 3_600.0
_FURTHEST_SEMITONES, _FURTHEST_SD = 48.0, 4.0
_SOUNDING_DB = -25.0  # against the held level


class Curve(NamedTuple):
    values: Floats  # (points, 1 or axes), evenly spaced
    seconds: float  # from the first point to the last


def contour(semitones: Iterable[float], seconds: float) -> Curve:
    rows = [[value] for value in _listed(semitones, "a contour")]
    return _course(rows, seconds, _FURTHEST_SEMITONES, "a contour")


def path(positions: Iterable[Iterable[float]], seconds: float) -> Curve:
    rows = [_listed(row, "a path's position")[:LATENT_AXES] for row in _listed(positions, "a path")]
    return _course(rows, seconds, _FURTHEST_SD, "a path")


def _listed(values: Any, what: str) -> list[Any]:
    if isinstance(values, str | dict) or not np.iterable(values):
        raise VaparError(f"{what} must be a list, not {values!r:.60}")
    return list(values)


def _course(rows: list[list[float]], seconds: float, furthest: float, what: str) -> Curve:
    if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        raise VaparError(f"{what} needs one or more points, all of one size")
    if len(rows) * len(rows[0]) > MAX_VALUES:
        raise VaparError(f"{what} can hold {MAX_VALUES} values; give it fewer")
    values = np.array(
        [[finite_float(value, f"each value of {what}") for value in row] for row in rows]
    )
    seconds = float(np.clip(finite_float(seconds, f"the length of {what}"), *_SECONDS))
    return Curve(values.clip(-furthest, furthest).astype(np.float32), seconds)


def read_contour(file: Path) -> Curve:
    """From a recording, or a table of seconds and hertz. The key plays the pitch that it dwells on
    longest, and it slides across rests."""
    if file.suffix.lower() in (".csv", ".tsv", ".txt"):
        times_s, hz = pitch_table.read(file)
    else:
        frames, sounding = _recording(file)
        times_s, hz = np.flatnonzero(sounding) / FRAME_RATE_HZ, frames.f0_hz[sounding]
    _check_length(file, seconds := times_s[-1] - times_s[0])
    even_s = np.linspace(times_s[0], times_s[-1], round(seconds * FRAME_RATE_HZ) + 1)
    pitch = np.interp(even_s, times_s, 12 * np.log2(hz))
    some = pitch[:: len(pitch) // 500 + 1]
    usual = some[np.argmax((np.abs(some[:, None] - some) < 0.5).sum(axis=1))]
    return contour(pitch - np.median(pitch[np.abs(pitch - usual) < 0.5]), seconds)


def read_path(file: Path, model: Model | SpectralModel) -> Curve:
    """How a recording's timbre moves about its own mean, as the model hears it."""
    if isinstance(model, SpectralModel):
        return _spectral_path(file, model)
    frames, sounding = _recording(file)
    latents, conditions = model.encode(frames)
    positions = walk.frames_to_steps(model.latents_to_position(latents, conditions[:, 0])[sounding])
    return path(positions, (len(positions) - 1) * WALK_STEP_S)


def _spectral_path(file: Path, model: SpectralModel) -> Curve:
    sound, rate_hz = audio.read_mono(file, max_duration_s=LONGEST_S)
    times_s = np.arange(0, len(sound) / rate_hz, WALK_STEP_S)
    magnitudes, pitches = spectra.spectra_at(spectra.track_pitch(sound, rate_hz), times_s)
    levels = np.linalg.norm(magnitudes, axis=1)
    if not (sounding := levels > levels.max() * 10 ** (_SOUNDING_DB / 20)).any():
        raise VaparError(f"cannot use {file}: it is silent")
    positions = canne.to_positions(model, canne.encode(model, magnitudes), pitches)[sounding]
    return path(positions - positions.mean(axis=0), (len(positions) - 1) * WALK_STEP_S)


def _recording(file: Path) -> tuple[Frames, np.ndarray]:
    sound, rate_hz = audio.read_mono(file, max_duration_s=LONGEST_S)
    frames = analyse(sound, rate_hz)
    sounding = frames.voiced & (frames.loudness_db > frames.sustain_level_db + _SOUNDING_DB)
    if not sounding.any():
        raise VaparError(f"cannot use {file}: it has no pitch; name a recording of one voice")
    return frames, sounding


def _check_length(file: Path, seconds: float) -> None:
    if seconds > LONGEST_S:
        raise VaparError(f"cannot use {file}: it lasts over {LONGEST_S:.0f} s; cut it shorter")
