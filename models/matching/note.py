"""The first note of a recording, and what can be measured of it directly."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.audio import read_mono, resample
from ...base.errors import VaparError
from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis import pitch as tracking
from ..analysis.timing import FRAME_RATE_HZ, HOP, RATE_HZ
from . import frames, pitch
from .weights import Weights, load

LONGEST_S = 8.0
_SEARCHED_S = 120.0  # of a file
_SILENCE_DB = -90.0
_ONSET_DB, _END_DB = -30.0, -50.0  # against the peak
_REST_DB, _NEW_ATTACK_DB = 20.0, 14.0  # the fall, and then the rise, between two notes
_SHORTEST_S, _NEW_PITCH_S = 0.05, 0.2
_KNEE_DB = 8.0


class RecordedNote(NamedTuple):
    sound: Floats  # at RATE_HZ, from its onset
    start_s: float  # in the recording
    is_only_note: bool  # there
    pitch: float
    is_pitched: bool
    is_harmonic: bool
    held_s: float
    release_ms: float
    vibrato_cents: float
    vibrato_hz: float

    @property
    def seconds(self) -> float:
        return len(self.sound) / RATE_HZ

    @property
    def is_released(self) -> bool:
        return self.seconds > self.held_s + _SHORTEST_S


def read(path: Path) -> RecordedNote:
    recording, rate_hz = read_mono(path, stop_after_s=_SEARCHED_S)
    try:
        return extract_first(recording, rate_hz, load())
    except VaparError as error:
        raise VaparError(f"cannot use {path}: {error}") from error


def extract_first(recording: Floats, rate_hz: float, weights: Weights) -> RecordedNote:
    sound = resample((recording - recording.mean()).astype(np.float32), rate_hz, RATE_HZ)
    if len(sound) < HOP or (level_db := _level_db(sound)).max() < _SILENCE_DB:
        raise VaparError("it is silent; give a recording of one note")
    start = _onset(level_db)
    end = start + _length(level_db[start : start + round(LONGEST_S * FRAME_RATE_HZ)])
    hz = tracking.track(sound[start * HOP : end * HOP])[: end - start]
    track = np.where(hz > 0, 69 + 12 * np.log2(hz.clip(1) / 440), np.nan)
    end = start + len(track := track[: _until_another_pitch(track)])
    is_alone = level_db[end:].max(initial=-np.inf) < level_db.max() + _ONSET_DB
    sound, level_db = sound[start * HOP : end * HOP], level_db[start:end]
    loud = np.flatnonzero(level_db > level_db.max() - 20)
    times_s = np.quantile(loud, np.linspace(0.1, 0.8, 6)) / FRAME_RATE_HZ
    powers = frames.powers(frames.from_sound(sound, times_s, pitch.SIZE)).mean(axis=0)
    is_pitched = bool(np.isfinite(track[loud]).mean() > 0.4)
    found = pitch.predict(weights, powers)
    if is_pitched:  # the tracker is finer, and the network is surer of the octave
        offsets = (track[loud] - found + 6) % 12 - 6
        near = offsets[np.abs(offsets) < 1]
        found += float(np.median(near)) if len(near) else 0.0
    held, release_ms = _release(level_db)
    return RecordedNote(
        *(sound, start / FRAME_RATE_HZ, bool(is_alone), found, is_pitched),
        is_pitched and _harmonic_share(powers, found) > 0.85,
        *(held / FRAME_RATE_HZ, release_ms, *_vibrato(track[held // 5 : held] - found)),
    )


def _level_db(sound: Floats) -> Floats:
    powers = np.square(np.pad(sound, (0, -len(sound) % HOP)).reshape(-1, HOP)).mean(axis=1)
    smooth = np.convolve(powers, np.hanning(9) / 4)[4:-4]
    return 10 * np.log10(smooth + 1e-20)


def _onset(level_db: Floats) -> int:
    """A click does not count, unless there is nothing longer."""
    loud = level_db > level_db.max() + _ONSET_DB
    edges = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
    lasting = np.diff(edges)[:, 0] > 2 * _SHORTEST_S * FRAME_RATE_HZ
    start, end = edges[lasting.argmax() if lasting.any() else np.diff(edges).argmax()]
    # The room's own noise may be above the threshold, and is no part of the note.
    before = level_db[start : start + level_db[start:end].argmax() + 1]
    rise = int(np.argmax(before > before[-1] - 10))
    floor_db = np.median(before[:rise]) if rise > 0.5 * FRAME_RATE_HZ else -np.inf
    quiet = np.flatnonzero(before[:rise] < floor_db + 2) if floor_db < before[-1] - 18 else [0]
    return int(start + max(quiet, default=0))


def _length(level_db: Floats) -> int:
    """Until it has died away, or another note is struck."""
    peaks_db, lowest = np.maximum.accumulate(level_db), 0
    for frame, now_db in enumerate(level_db):
        if now_db < level_db[lowest] or peaks_db[lowest] - level_db[lowest] < _REST_DB:
            lowest = frame
        elif now_db - level_db[lowest] > _NEW_ATTACK_DB and lowest > _NEW_PITCH_S * FRAME_RATE_HZ:
            return lowest
        if now_db < peaks_db[frame] + _END_DB:
            return frame
    return len(level_db)


def _until_another_pitch(track: Floats) -> int:
    """A step between two steady pitches. Octaves do not count, since a tracker slips by them."""
    span, voiced = round(_NEW_PITCH_S * FRAME_RATE_HZ), np.flatnonzero(np.isfinite(track))
    if len(voiced) < 2 * span:
        return len(track)
    windows = np.lib.stride_tricks.sliding_window_view(track[voiced], span)
    low, middle, high = np.percentile(windows, [25, 50, 75], axis=1)
    steps = np.abs((middle[span:] - middle[:-span] + 6) % 12 - 6)
    spreads = np.maximum((high - low)[span:], (high - low)[:-span])
    if not len(found := np.flatnonzero((steps > 0.8) & (steps > 1.5 * spreads))):
        return len(track)
    after = track[voiced[found[0] + span // 2 :]]
    moved = np.abs((after - middle[found[0]] + 6) % 12 - 6) > 0.7 * steps[found[0]]
    return int(voiced[found[0] + span // 2 + moved.argmax() - 1]) + 1


def _release(level_db: Floats) -> tuple[int, float]:
    """The frame at which the key lifts, and the time to fall 60 dB from there.

    It lifts where the level bends downwards. A struck note has no such knee, and is held.
    """
    peak, last = int(level_db.argmax()), len(level_db) - 1
    peak = min(peak, int(np.argmax(level_db > level_db[peak] - 6)))
    end = peak + int(np.flatnonzero(level_db[peak:] >= level_db[-1] + 3).max(initial=0))
    above_db = level_db[peak : end + 1] - np.linspace(level_db[peak], level_db[end], end + 1 - peak)
    knee = peak + int(above_db.argmax())
    if above_db.max() < _KNEE_DB or knee >= end:
        return last + 1, 300.0
    fall_db_s = (level_db[knee] - level_db[end]) / (end - knee) * FRAME_RATE_HZ
    return knee, float(np.clip(60_000 / max(fall_db_s, 1), 30, 4_000))


def _harmonic_share(powers: Floats, found: float) -> float:
    numbers = np.arange(len(powers)) * RATE_HZ / pitch.SIZE / envelope_grid.midi_to_hz(found)
    reach = np.minimum(0.03 * numbers + 2 * numbers[1], 0.3)
    return float(powers[np.abs(numbers - np.rint(numbers)) < reach].sum() / powers.sum())


def _vibrato(offsets: Floats) -> tuple[float, float]:
    """Its depth in cents, which is 0 for none, and its speed."""
    cents = np.where(np.abs(offsets) < 1.5, 100 * offsets, 0)
    if len(cents) < 0.6 * FRAME_RATE_HZ:
        return 0.0, 0.0
    hz = np.fft.rfftfreq(4_096, 1 / FRAME_RATE_HZ)
    powers = np.abs(np.fft.rfft(cents - cents.mean(), 4_096)) ** 2 * (hz > 2)
    speed_hz = float(hz[powers.argmax()])
    swing = powers[np.abs(hz - speed_hz) < 1].sum()
    depth = 2 * np.sqrt(swing / 4_096 / len(cents))
    is_vibrato = 3.5 < speed_hz < 9 and swing > 0.5 * powers.sum() and depth > 4
    return (float(depth), speed_hz) if is_vibrato else (0.0, 0.0)
