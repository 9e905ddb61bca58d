"""The real recordings that training scenes are cut from, at the tracker's sample rate."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base import audio
from ....base.jit import Floats
from ...analysis import frames, timing
from ..resampler import RATE_HZ
from .melodies import CONTROL_RATE_HZ
from .sources import SAMPLES_PER_MS, normalise

_MAX_NOTE_S = 10


class Recording(NamedTuple):
    """A soloist's recording, whose voiced parts have an RMS of 1, labelled by the analysis."""

    sound: Floats
    pitch: Floats
    voiced: np.ndarray


class Note(NamedTuple):
    """A recorded note, which starts at its onset."""

    sound: Floats
    pitch: float


class Library(NamedTuple):
    """All the recordings, by their part in a scene. Any list may be empty."""

    singers: list[Recording]
    drones: list[Floats]
    strokes: list[Floats]
    reeds: list[Note]
    band: list[list[Note]]  # the notes of each instrument


def read_library(
    singers: Sequence[Path] = (),
    drones: Sequence[Path] = (),
    strokes: Sequence[Path] = (),
    reeds: Sequence[Path] = (),
    band: Sequence[Path] = (),
) -> Library:
    """Read the sound files. The band's notes that share a folder are one instrument."""
    folders = itertools.groupby(sorted(band), lambda path: path.parent)
    return Library(
        [_read_singer(path) for path in singers],
        [_read_sound(path) for path in drones],
        [_read_sound(path) for path in strokes],
        _read_notes(reeds),
        [notes for _, paths in folders if (notes := _read_notes(list(paths)))],
    )


def _read_singer(path: Path) -> Recording:
    """Read a sound file, and label it. Frames 38 dB or more under the loudest count as unvoiced."""
    sound, rate_hz = audio.read_mono(path)
    analysis = frames.analyse(sound, rate_hz)
    sound = audio.resample(sound, rate_hz, RATE_HZ)
    positions = np.arange(len(sound) // SAMPLES_PER_MS) * timing.FRAME_RATE_HZ / CONTROL_RATE_HZ
    voiced = analysis.voiced & (analysis.loudness_db > analysis.loudness_db.max() - 38)
    pitch = np.interp(positions, np.arange(len(voiced)), analysis.pitch)
    voiced = voiced[np.rint(positions).astype(int)]
    voiced_rms = sound[: len(positions) * SAMPLES_PER_MS][voiced.repeat(SAMPLES_PER_MS)].std()
    return Recording(sound / voiced_rms, pitch, voiced)


def _read_sound(path: Path) -> Floats:
    """Return a file's sound from its onset, at an RMS of 1."""
    sound = audio.resample(*audio.read_mono(path), RATE_HZ)
    onset = int(np.argmax(np.abs(sound) > 0.03 * np.abs(sound).max()))
    return normalise(sound[max(onset - SAMPLES_PER_MS, 0) :])


def _read_notes(paths: Sequence[Path]) -> list[Note]:
    """Return the notes in which the analysis finds a pitch, at an RMS of 1 in their first 0.5 s."""
    notes = []
    for path in paths:
        sound = _read_sound(path)[: _MAX_NOTE_S * RATE_HZ]
        start = sound[: RATE_HZ // 2]
        analysis = frames.analyse(start / np.abs(start).max(), RATE_HZ)
        if analysis.voiced.any():
            notes.append(
                Note(sound / start.std(), float(np.median(analysis.pitch[analysis.voiced])))
            )
    return notes
