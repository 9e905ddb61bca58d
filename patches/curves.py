"""Curves in time: a contour of pitch, or a path through a model's latent space."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import audio
from ..base.errors import VaparError
from ..base.jit import Floats
from ..base.units import db_to_gain
from ..models.analysis.frames import Frames, analyse
from ..models.analysis.timing import FRAME_RATE_HZ
from ..models.instrument import walk
from ..models.instrument.limits import LATENT_AXES
from ..models.instrument.model import WALK_STEP_S, Model
from ..models.spectral import canne
from ..models.spectral import frames as spectral_frames
from ..models.spectral.model import SpectralModel
from . import pitch_table
from .values import finite_float

MAX_VALUES = 2**17
MAX_FILE_DURATION_S = 60.0  # the longest curve that is read from a file
_DURATION_RANGE_S = 1e-3, 3_600.0
_MAX_SEMITONES, _MAX_SD = 48.0, 4.0
_SOUNDING_DB = -25.0  # Frames this far below the note's level count as silence.


class Curve(NamedTuple):
    """Points that are evenly spaced in time."""

    values: Floats  # shape (points, 1) for a contour, and (points, axes) for a path
    seconds: float  # the time from the first point to the last


def contour(semitones: Iterable[float], seconds: float) -> Curve:
    """Return a contour from pitches in semitones above the key, which span `seconds`."""
    rows = [[value] for value in _as_list(semitones, "a contour")]
    return _make_curve(rows, seconds, _MAX_SEMITONES, "a contour")


def path(positions: Iterable[Iterable[float]], seconds: float) -> Curve:
    """Return a path from latent positions in standard deviations, which span `seconds`."""
    rows = [
        _as_list(row, "a path's position")[:LATENT_AXES] for row in _as_list(positions, "a path")
    ]
    return _make_curve(rows, seconds, _MAX_SD, "a path")


def _as_list(values: Any, what: str) -> list[Any]:
    """Return an iterable as a list. For text, a mapping or a number, the error names `what`."""
    if isinstance(values, str | dict) or not np.iterable(values):
        raise VaparError(f"{what} must be a list, not {values!r:.60}")
    return list(values)


def _make_curve(rows: list[list[float]], seconds: float, limit: float, what: str) -> Curve:
    """Return a curve from rows of values, which are checked and then clipped to +/- `limit`."""
    if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        raise VaparError(f"{what} needs one or more points, all of one size")
    if len(rows) * len(rows[0]) > MAX_VALUES:
        raise VaparError(f"{what} can hold {MAX_VALUES} values; give it fewer")
    values = np.array(
        [[finite_float(value, f"each value of {what}") for value in row] for row in rows]
    )
    seconds = float(np.clip(finite_float(seconds, f"the length of {what}"), *_DURATION_RANGE_S))
    return Curve(values.clip(-limit, limit).astype(np.float32), seconds)


def read_contour(file: Path) -> Curve:
    """Return the contour of a recording, or of a table of seconds and hertz.

    The contour is relative to the pitch on which it dwells longest, so a key plays that pitch. It
    slides across rests.
    """
    if file.suffix.lower() in (".csv", ".tsv", ".txt"):
        times_s, hz = pitch_table.read(file)
    else:
        frames, sounding = _analyse_recording(file)
        times_s, hz = np.flatnonzero(sounding) / FRAME_RATE_HZ, frames.f0_hz[sounding]
    _check_duration(file, seconds := times_s[-1] - times_s[0])
    grid_s = np.linspace(times_s[0], times_s[-1], round(seconds * FRAME_RATE_HZ) + 1)
    pitch = np.interp(grid_s, times_s, 12 * np.log2(hz))
    candidates = pitch[:: len(pitch) // 500 + 1]
    main_pitch = candidates[np.argmax((np.abs(candidates[:, None] - candidates) < 0.5).sum(axis=1))]
    return contour(pitch - np.median(pitch[np.abs(pitch - main_pitch) < 0.5]), seconds)


def read_path(file: Path, model: Model | SpectralModel) -> Curve:
    """Return the path of a recording's timbre about its mean, in a model's latent space."""
    if isinstance(model, SpectralModel):
        return _read_spectral_path(file, model)
    frames, sounding = _analyse_recording(file)
    latents, conditions = model.encode(frames)
    positions = walk.frames_to_steps(model.latents_to_position(latents, conditions[:, 0])[sounding])
    return path(positions, (len(positions) - 1) * WALK_STEP_S)


def _read_spectral_path(file: Path, model: SpectralModel) -> Curve:
    """Return `read_path` for a spectral model."""
    sound, rate_hz = audio.read_mono(file, max_duration_s=MAX_FILE_DURATION_S)
    times_s = np.arange(0, len(sound) / rate_hz, WALK_STEP_S)
    tracked = spectral_frames.track_pitch(sound, rate_hz)
    magnitudes, pitches = spectral_frames.spectra_at(tracked, times_s)
    levels = np.linalg.norm(magnitudes, axis=1)
    if not (sounding := levels > levels.max() * db_to_gain(_SOUNDING_DB)).any():
        raise VaparError(f"cannot use {file}: it is silent")
    positions = canne.to_positions(model, canne.encode(model, magnitudes), pitches)[sounding]
    return path(positions - positions.mean(axis=0), (len(positions) - 1) * WALK_STEP_S)


def _analyse_recording(file: Path) -> tuple[Frames, np.ndarray]:
    """Return a recording's analysis, and a mask of the frames that are pitched and loud enough."""
    sound, rate_hz = audio.read_mono(file, max_duration_s=MAX_FILE_DURATION_S)
    frames = analyse(sound, rate_hz)
    sounding = frames.voiced & (frames.loudness_db > frames.sustain_level_db + _SOUNDING_DB)
    if not sounding.any():
        raise VaparError(f"cannot use {file}: it has no pitch; name a recording of one voice")
    return frames, sounding


def _check_duration(file: Path, seconds: float) -> None:
    """Raise `VaparError` if a curve from a file lasts too long."""
    if seconds > MAX_FILE_DURATION_S:
        raise VaparError(
            f"cannot use {file}: it lasts over {MAX_FILE_DURATION_S:.0f} s; cut it shorter"
        )
