"""Finding the plucked or struck notes of a recording, and measuring each as a strike."""

import itertools
from typing import NamedTuple

import numpy as np

from ....base.errors import VaparError
from ....base.jit import Floats
from ....base.units import hz_to_midi
from ...decaying.strike import SILENT_DB, Strike
from . import endings, envelopes, onsets, peaks, series, spectra

_MIN_NOTE_S = 0.1
_MAX_NOTE_S = 10.0  # No more of a note is read.
_LOUDNESS_S = 0.05
_BACKGROUND_S = (0.1, 1.2)  # the least and the most that is read of the sound before a note
_GUARD_S = 0.02  # The sound before a note ends this long before its onset.
_NEARLY_LOUDEST_DB = 6.0


class StruckNote(NamedTuple):
    """One note of a recording."""

    name: str  # the file's name, with the start time if the file has several notes
    pitch: float  # of a string's first partial, a bar's fundamental or a bell's strike note
    level_db: float  # the RMS of its loudest 50 ms, in dBFS
    start_s: float
    seconds: float  # the length of its free decay, before any cut, fade, damper or next note
    strike: Strike  # Its damper is 0 unless the recording shows one.
    inharmonicity: float  # of a string; NaN for a bar or a bell


def analyse(samples: Floats, rate_hz: float, name: str) -> list[StruckNote]:
    """Return the notes of a mono recording, or raise VaparError with the reason why it has none.

    Any thread may call this.
    """
    if len(samples) < _MIN_NOTE_S * rate_hz:
        raise VaparError(f"it is shorter than {_MIN_NOTE_S} s")
    if not np.ptp(samples):
        raise VaparError("it is silent")
    samples = (samples - samples.mean()).astype(np.float32)
    loudest_db = _level_db(samples, rate_hz)
    notes: list[StruckNote] = []
    lead_in = None
    for start, end in itertools.pairwise([*onsets.find(samples, rate_hz), len(samples)]):
        sound = samples[start : min(end, start + round(_MAX_NOTE_S * rate_hz))]
        if len(sound) < _MIN_NOTE_S * rate_hz:
            continue
        ending, level_db = endings.find(sound, rate_hz), _level_db(sound, rate_hz)
        sound = sound[: round(max(ending.free_s, _MIN_NOTE_S) * rate_hz)]
        before = samples[: max(start - round(_GUARD_S * rate_hz), 0)]
        before = before[-round(_BACKGROUND_S[1] * rate_hz) :]
        found = _find_series(sound, before, rate_hz, level_db > loudest_db - _NEARLY_LOUDEST_DB)
        if found is None:
            continue
        lead_in = before if lead_in is None else lead_in
        strike = envelopes.measure(sound, lead_in, before, rate_hz, found)
        strike.damper_db_per_s[:] = ending.damper_db_per_s
        for levels_db in strike.levels_db, strike.noise_db:
            levels_db[:] = np.maximum(levels_db - level_db, SILENT_DB)
        pitch, timing = float(hz_to_midi(found.f0_hz)), (start / rate_hz, len(sound) / rate_hz)
        notes.append(StruckNote(name, pitch, level_db, *timing, strike, found.inharmonicity))
    if not notes:
        raise VaparError("it has no plucked or struck note with a pitch: it may be noise or a drum")
    if len(notes) > 1:
        notes = [note._replace(name=f"{name} at {note.start_s:.2f} s") for note in notes]
    return notes


def _level_db(samples: Floats, rate_hz: float) -> float:
    """Return the level of the loudest _LOUDNESS_S."""
    hop = round(_LOUDNESS_S * rate_hz / 5)
    means = spectra.running_mean_square(samples, hop, hop)
    return float(spectra.to_db(np.convolve(means, np.full(5, 0.2)).max()))


def _find_series(
    sound: Floats, before: Floats, rate_hz: float, is_loud: bool
) -> series.Series | None:
    """Return the series of the peaks that are new in a sound, or None if they have no pitch.

    With nothing before the sound, its own last third shows what is steady, such as hum. A sound
    that is nearly the recording's loudest is a note even if it is steady.
    """
    has_before = len(before) >= _BACKGROUND_S[0] * rate_hz and np.ptp(before) > 0
    background = before if has_before else sound[len(sound) * 2 // 3 :]
    found = series.find(peaks.find(sound, background, rate_hz), rate_hz)
    if found is None and is_loud:
        return series.find(peaks.find(sound, sound[:0], rate_hz), rate_hz)
    return found
