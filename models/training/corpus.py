"""Finding the training recordings, analysing them in parallel, and cutting them into notes."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from ...base.errors import VaparError, VaparWarning
from ...base.jit import Floats
from ..analysis.frames import Frames, analyse
from ..analysis.timing import FRAME_RATE_HZ
from . import hum, phrases, sources
from .chords import is_chord
from .notes import Note, segment_notes
from .resume_cache import Arrays, ResumeCache
from .room import estimation, removal
from .room.acoustics import Room
from .sources import find_files as find_files

_NON_AUDIO_SUFFIXES = (
    *("", ".txt", ".md", ".csv", ".json", ".yaml"),
    *(".pdf", ".png", ".jpg", ".mid", ".vapar"),
)
_MIN_DURATION_S = 0.05  # A file needs this much pitched sound.
_MIN_HARMONIC_FRACTION = 0.1  # At least this much of a recording's energy must be harmonic.


class Recording(NamedTuple):
    """One analysed file. A file that is skipped has no notes, and has a `skip_reason`."""

    path: Path
    notes: list[Note]
    skip_reason: str = ""
    skipped_chords: Sequence[str] = ()  # the names of chords that were left out of `notes`
    frames: Frames | None = None  # the whole file's, as they were recorded


def analyse_files(paths: Sequence[Path], cache: ResumeCache | None = None) -> Iterator[Recording]:
    """Analyse files on all cores, and yield the recordings in order as they become ready."""
    # The kernels and NumPy release the GIL, so threads are as fast as processes.
    workers = joblib.Parallel(n_jobs=-1, prefer="threads", return_as="generator")
    yield from workers(joblib.delayed(analyse_file)(path, cache) for path in paths)


def read(path: Path) -> tuple[Floats, int]:
    """Return a file's mono samples, without any mains hum, and its sample rate in hertz.

    A VaparError gives the reason to skip the file, and does not repeat the file's name.
    """
    try:
        audio, rate_hz = sources.read_mono(path)
    except VaparError as error:
        if path.suffix.lower() in _NON_AUDIO_SUFFIXES:
            raise VaparError("it is not a sound file") from error
        raise VaparError(str(error).partition(f"{path}: ")[2] or str(error)) from error
    if len(audio) < _MIN_DURATION_S * rate_hz:
        raise VaparError(f"it is shorter than {_MIN_DURATION_S} s")
    if np.ptp(audio) == 0:
        raise VaparError("it is silent")
    audio, mains = hum.remove(audio, rate_hz)
    for mains_hz in mains:
        # The text names no file, so that a run shows it once.
        message = f"The recordings have mains hum at {mains_hz} Hz, which is left out."
        warnings.warn(message, VaparWarning, 1)
    return audio, rate_hz


def analyse_file(path: Path, cache: ResumeCache | None = None) -> Recording:
    """Return a file's notes, or the reason why it has none. Any thread may call this."""

    def run_analysis() -> Arrays:
        return analyse(*read(path))._asdict()

    try:
        frames = Frames(**(cache.load_or_analyse(path, run_analysis) if cache else run_analysis()))
    except VaparError as error:
        return Recording(path, [], str(error))
    return _cut_into_notes(path, frames)._replace(frames=frames)


def remove_room(recordings: Sequence[Recording]) -> tuple[list[Recording], Room]:
    """Return the recordings with their notes as a dry room would have given them, and the room."""
    estimate = estimation.estimate([each.frames for each in recordings if each.frames])

    def dried(recording: Recording) -> Recording:
        assert recording.frames
        notes = _cut_into_notes(recording.path, removal.remove(recording.frames, estimate)).notes
        return recording._replace(notes=notes or recording.notes)

    return joblib.Parallel(n_jobs=-1, prefer="threads")(
        map(joblib.delayed(dried), recordings)
    ), estimate


def score_of(recording: Recording) -> Floats | None:
    """Return a phrase's notes as rows of start and end in seconds, pitch, and peak level in dB.

    The result is None for a recording of isolated notes.
    """
    frames = recording.frames
    assert frames
    spans = phrases.find_spans(frames, phrases.pitched_frames(frames))
    if not phrases.is_phrase(spans, frames.loudness_db):
        return None
    # Joined notes touch, as they would in a MIDI file.
    for index, boundary in enumerate(phrases.boundaries(spans, frames.loudness_db)):
        earlier, later = spans[index : index + 2]
        if later.start - earlier.end <= phrases.MAX_JOIN_FRAMES:
            spans[index : index + 2] = (
                earlier._replace(end=boundary),
                later._replace(start=boundary),
            )
    return np.array(
        [
            (start / FRAME_RATE_HZ, end / FRAME_RATE_HZ, pitch, frames.loudness_db[start:end].max())
            for start, end, pitch in spans
        ]
    )


def _cut_into_notes(path: Path, frames: Frames) -> Recording:
    """Return the notes in a file's frames, or the reason why it has none."""
    power, is_pitched = 10 ** (frames.loudness_db / 10), phrases.pitched_frames(frames)
    if (
        is_pitched.sum() < _MIN_DURATION_S * FRAME_RATE_HZ
        or power @ frames.harmonic_fraction < _MIN_HARMONIC_FRACTION * power.sum()
    ):
        return Recording(path, [], "it has no steady pitch: it may be noise or a chord")
    notes: list[Note] = []
    chords: list[Note] = []
    for note in segment_notes(path, frames, is_pitched):
        (chords if is_chord(note) else notes).append(note)
    if not notes:
        return Recording(path, [], "it is a chord; record one note at a time")
    # In a run, a note that the one before it drowns is no fault of the user's, so it is not named.
    return Recording(path, notes, skipped_chords=[chord.name for chord in chords if not chord.join])
