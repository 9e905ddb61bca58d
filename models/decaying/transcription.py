"""Finding the notes of a recording as events that can be struck again, for resynthesis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base import audio
from ...base.jit import Floats
from ...base.units import midi_to_hz
from ..analysis import stft
from ..analysis.frames import Frames, analyse_stream
from ..analysis.timing import FRAME_RATE_HZ, RATE_HZ
from ..training import phrases
from ..training.decaying import analysis
from ..training.decaying.analysis import StruckNote
from . import levels
from .strike import Strike
from .synthesis import levels_at

SAME_KEY_SEMITONES = 0.5
_RING_DB, _MAX_RING_S = 60.0, 20.0
_HOP_S, _WINDOW_PERIODS, _MIN_WINDOW_S = 0.02, 16, 0.06
_WATCHED_PARTIALS = 5
_DAMPED_DB = 10.0  # A note has been damped once it is this far below its free decay.


class Event(NamedTuple):
    """One note of a recording."""

    start_s: float
    held_s: float  # the time until it is damped, or has died away
    pitch: float
    level_db: float  # of its loudest moment, in dBFS
    strike: Strike | None = None  # what was measured of a plucked or struck note
    measured_s: float = 0.0  # The strike's later levels are extrapolated.


def struck_events(samples: Floats, rate_hz: int) -> list[Event]:
    """Return the notes of a plucked or struck recording, or raise VaparError if it has none."""
    notes, events = analysis.analyse(samples, rate_hz, ""), []
    for index, note in enumerate(notes):
        held_s = _held_s(note, notes[index + 1 :], samples, rate_hz)
        events.append(
            Event(note.start_s, held_s, note.pitch, note.level_db, note.strike, note.seconds)
        )
    return events


def sustained_events(source: audio.MonoSource) -> list[Event]:
    """Return the notes of a bowed, blown or sung recording."""
    chunks = [
        # The cepstra are dropped, since they would fill the memory for a long recording.
        chunk._replace(harmonic=chunk.harmonic[:, :0].copy(), noise=chunk.noise[:, :0].copy())
        for chunk in analyse_stream(audio.resample_blocks(source.blocks(), source.rate_hz, RATE_HZ))
    ]
    frames = Frames(*map(np.concatenate, zip(*chunks, strict=True)))
    return [
        Event(
            start / FRAME_RATE_HZ,
            (end - start) / FRAME_RATE_HZ,
            pitch,
            float(frames.loudness_db[start:end].max()),
        )
        for start, end, pitch in phrases.find_spans(frames, phrases.pitched_frames(frames))
    ]


def _held_s(note: StruckNote, later: Sequence[StruckNote], samples: Floats, rate_hz: int) -> float:
    """Return for how long a note rings, which may be beyond the start of the next.

    It ends when its key is struck again, or when the recording has far less of its strongest
    partials than the free decay would leave.
    """
    strike = note.strike
    repeats_s = (
        each.start_s for each in later if abs(each.pitch - note.pitch) < SAME_KEY_SEMITONES
    )
    end_s = next(repeats_s, len(samples) / rate_hz) - note.start_s
    longest_s = min(end_s, max(levels.ring_s(strike, _RING_DB), note.seconds), _MAX_RING_S)
    times_s = np.arange(note.seconds, longest_s, _HOP_S)
    if not len(times_s):
        return longest_s
    tails = strike.tails_db_per_s
    free_db = np.array(
        [levels_at(strike.levels_db[:, k], tails[k], times_s) for k in range(strike.count)]
    )
    watched = np.argsort(-free_db[:, 0])[:_WATCHED_PARTIALS]
    f0_hz = midi_to_hz(note.pitch)
    size = round(max(_WINDOW_PERIODS / f0_hz, _MIN_WINDOW_S) * rate_hz)
    starts = np.rint((note.start_s + times_s) * rate_hz).astype(int)
    turns = np.outer(np.arange(size) / rate_hz, f0_hz * strike.ratios[watched])
    probes = (stft.hann(size)[:, None] * np.exp(2j * np.pi * turns)).astype(np.complex64)
    heard = 8 * abs(stft.frame(samples, starts, size) @ probes / size).T ** 2
    # A later note may share some partials, so none counts for more than its free decay.
    free = 10 ** ((free_db[watched] + note.level_db) / 10)
    kept = np.minimum(heard / free, 1)
    weights = free**0.25 / (free**0.25).sum(axis=0)
    is_damped = (weights * 10 * np.log10(kept + 1e-3)).sum(axis=0) < -_DAMPED_DB
    return float(times_s[is_damped.argmax()]) if is_damped.any() else longest_s
