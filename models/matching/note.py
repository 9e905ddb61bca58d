"""Finding the first note of a recording, and measuring its pitch, release and vibrato.

Levels and pitch tracks here have one value for each analysis frame.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.audio import read_mono, resample
from ...base.errors import VaparError
from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis.pitch import track as track_f0
from ..analysis.timing import FRAME_RATE_HZ, HOP, RATE_HZ
from . import frames, pitch_predictor
from .weights import Weights, load

_MAX_NOTE_S = 8.0
_MAX_READ_S = 120.0  # Only this much of a file is searched for a note.
_SILENCE_DB = -90.0
_ONSET_DB, _END_DB = -30.0, -50.0  # relative to the peak
_REST_DB, _NEW_ATTACK_DB = 20.0, 14.0  # the fall, and then the rise, that separate two notes
_MIN_RELEASE_S = 0.05  # A shorter tail after the key lifts does not count as a release.
_MAX_CLICK_S = 0.1
_MIN_NOTE_S = 0.2  # A note lasts this long before a new attack or a new pitch can end it.
_MIN_KNEE_DB = 8.0  # how far above a straight decay the level must bend to show a release
_VIBRATO_FFT_SIZE = 4_096


class RecordedNote(NamedTuple):
    """One note that was cut from a recording, and its measurements."""

    sound: Floats  # at RATE_HZ, from the note's onset
    start_s: float  # the onset's time in the recording
    is_only_note: bool  # whether the recording stays quiet after this note
    pitch: float  # a MIDI note number, which is only a guess unless `is_pitched`
    is_pitched: bool
    is_harmonic: bool  # whether nearly all of the power lies at the harmonics
    held_s: float  # the time from the onset until the key lifts
    release_ms: float  # the time to fall 60 dB after the key lifts
    vibrato_cents: float  # the peak deviation, or 0 for no vibrato
    vibrato_hz: float

    @property
    def seconds(self) -> float:
        """The duration of the note, with its release."""
        return len(self.sound) / RATE_HZ

    @property
    def is_released(self) -> bool:
        """Whether the sound includes a release after the key lifts."""
        return self.seconds > self.held_s + _MIN_RELEASE_S


def read(path: Path) -> RecordedNote:
    """Return the first note of a sound file. Raise VaparError if it is unreadable or silent."""
    recording, rate_hz = read_mono(path, stop_after_s=_MAX_READ_S)
    try:
        return extract_first(recording, rate_hz, load())
    except VaparError as error:
        raise VaparError(f"cannot use {path}: {error}") from error


def extract_first(recording: Floats, rate_hz: float, weights: Weights) -> RecordedNote:
    """Return the first note of a mono recording. Raise VaparError if the recording is silent."""
    sound = resample((recording - recording.mean()).astype(np.float32), rate_hz, RATE_HZ)
    if len(sound) < HOP or (levels_db := _frame_levels_db(sound)).max() < _SILENCE_DB:
        raise VaparError("it is silent; give a recording of one note")

    start = _onset_frame(levels_db)
    end = start + _length_by_level(levels_db[start : start + round(_MAX_NOTE_S * FRAME_RATE_HZ)])
    f0_hz = track_f0(sound[start * HOP : end * HOP])[: end - start]
    pitch_track = np.where(f0_hz > 0, 69 + 12 * np.log2(f0_hz.clip(1) / 440), np.nan)
    pitch_track = pitch_track[: _length_by_pitch(pitch_track)]
    end = start + len(pitch_track)
    is_only_note = levels_db[end:].max(initial=-np.inf) < levels_db.max() + _ONSET_DB
    sound, levels_db = sound[start * HOP : end * HOP], levels_db[start:end]

    loud_frames = np.flatnonzero(levels_db > levels_db.max() - 20)
    times_s = np.quantile(loud_frames, np.linspace(0.1, 0.8, 6)) / FRAME_RATE_HZ
    excerpts = frames.from_sound(sound, times_s, pitch_predictor.FFT_SIZE)
    powers = frames.power_spectra(excerpts).mean(axis=0)
    is_pitched = bool(np.isfinite(pitch_track[loud_frames]).mean() > 0.4)
    pitch = pitch_predictor.predict(weights, powers)
    if is_pitched:  # The tracker is more precise, but the network is surer of the octave.
        offsets = _without_octaves(pitch_track[loud_frames] - pitch)
        small_offsets = offsets[np.abs(offsets) < 1]
        pitch += float(np.median(small_offsets)) if len(small_offsets) else 0.0

    held_frames, release_ms = _measure_release(levels_db)
    vibrato_cents, vibrato_hz = _measure_vibrato(
        pitch_track[held_frames // 5 : held_frames] - pitch
    )
    return RecordedNote(
        sound=sound,
        start_s=start / FRAME_RATE_HZ,
        is_only_note=bool(is_only_note),
        pitch=pitch,
        is_pitched=is_pitched,
        is_harmonic=is_pitched and _harmonic_fraction(powers, pitch) > 0.85,
        held_s=held_frames / FRAME_RATE_HZ,
        release_ms=release_ms,
        vibrato_cents=vibrato_cents,
        vibrato_hz=vibrato_hz,
    )


def _without_octaves(semitones: Floats) -> Floats:
    """Return intervals with whole octaves removed, so that they lie from -6 to 6 semitones."""
    return (semitones + 6) % 12 - 6


def _frame_levels_db(sound: Floats) -> Floats:
    """Return the smoothed RMS level of each hop of the sound, in dBFS."""
    powers = np.square(np.pad(sound, (0, -len(sound) % HOP)).reshape(-1, HOP)).mean(axis=1)
    smoothed = np.convolve(powers, np.hanning(9) / 4)[4:-4]
    return 10 * np.log10(smoothed + 1e-20)


def _onset_frame(levels_db: Floats) -> int:
    """Return the frame at which the first note starts. A click counts only if nothing is longer."""
    is_loud = levels_db > levels_db.max() + _ONSET_DB
    spans = np.flatnonzero(np.diff(is_loud, prepend=False, append=False)).reshape(-1, 2)
    is_long = np.diff(spans)[:, 0] > _MAX_CLICK_S * FRAME_RATE_HZ
    start, end = spans[is_long.argmax() if is_long.any() else np.diff(spans).argmax()]
    # Background noise may be above the threshold. So after a long and quiet lead-in, the note
    # starts at the last frame that is still at the noise floor.
    to_peak_db = levels_db[start : start + levels_db[start:end].argmax() + 1]
    peak_db = to_peak_db[-1]
    lead_in_db = to_peak_db[: int(np.argmax(to_peak_db > peak_db - 10))]
    floor_db = np.median(lead_in_db) if len(lead_in_db) > 0.5 * FRAME_RATE_HZ else -np.inf
    floor_frames = np.flatnonzero(lead_in_db < floor_db + 2) if floor_db < peak_db - 18 else [0]
    return int(start + max(floor_frames, default=0))


def _length_by_level(levels_db: Floats) -> int:
    """Return the number of frames until the note has died away or another note is struck."""
    peaks_db, trough = np.maximum.accumulate(levels_db), 0
    for frame, level_db in enumerate(levels_db):
        if level_db < levels_db[trough] or peaks_db[trough] - levels_db[trough] < _REST_DB:
            trough = frame
        elif level_db - levels_db[trough] > _NEW_ATTACK_DB and trough > _MIN_NOTE_S * FRAME_RATE_HZ:
            return trough
        if level_db < peaks_db[frame] + _END_DB:
            return frame
    return len(levels_db)


def _length_by_pitch(pitch_track: Floats) -> int:
    """Return the number of frames until the first step from one steady pitch to another.

    The track is NaN in unvoiced frames. Octaves do not count, because trackers make octave errors.
    """
    width, voiced = round(_MIN_NOTE_S * FRAME_RATE_HZ), np.flatnonzero(np.isfinite(pitch_track))
    if len(voiced) < 2 * width:
        return len(pitch_track)
    windows = np.lib.stride_tricks.sliding_window_view(pitch_track[voiced], width)
    low, medians, high = np.percentile(windows, [25, 50, 75], axis=1)
    steps = np.abs(_without_octaves(medians[width:] - medians[:-width]))
    spreads = np.maximum((high - low)[width:], (high - low)[:-width])
    clear_steps = np.flatnonzero((steps > 0.8) & (steps > 1.5 * spreads))
    if not len(clear_steps):
        return len(pitch_track)
    window = clear_steps[0]
    centre = window + width // 2
    departures = np.abs(_without_octaves(pitch_track[voiced[centre:]] - medians[window]))
    has_moved = departures > 0.7 * steps[window]
    return int(voiced[centre + has_moved.argmax() - 1]) + 1


def _measure_release(levels_db: Floats) -> tuple[int, float]:
    """Return the frame at which the key lifts, and the milliseconds to fall 60 dB from there.

    The key lifts at the knee where the level bends downwards. A struck note has no such knee, so
    it counts as held to its end, with a release of 300 ms.
    """
    start = int(np.argmax(levels_db > levels_db.max() - 6))
    end = start + int(np.flatnonzero(levels_db[start:] >= levels_db[-1] + 3).max(initial=0))
    straight_decay_db = np.linspace(levels_db[start], levels_db[end], end + 1 - start)
    excess_db = levels_db[start : end + 1] - straight_decay_db
    knee = start + int(excess_db.argmax())
    if excess_db.max() < _MIN_KNEE_DB or knee >= end:
        return len(levels_db), 300.0
    fall_db_per_s = (levels_db[knee] - levels_db[end]) / (end - knee) * FRAME_RATE_HZ
    return knee, float(np.clip(60_000 / max(fall_db_per_s, 1), 30, 4_000))


def _harmonic_fraction(powers: Floats, pitch: float) -> float:
    """Return the fraction of a power spectrum that lies near the harmonics of a pitch."""
    bin_hz = np.arange(len(powers)) * RATE_HZ / pitch_predictor.FFT_SIZE
    harmonic_numbers = bin_hz / envelope_grid.midi_to_hz(pitch)
    tolerances = np.minimum(0.03 * harmonic_numbers + 2 * harmonic_numbers[1], 0.3)
    is_near = np.abs(harmonic_numbers - np.rint(harmonic_numbers)) < tolerances
    return float(powers[is_near].sum() / powers.sum())


def _measure_vibrato(offsets_semitones: Floats) -> tuple[float, float]:
    """Return the depth in cents and the rate in hertz of a track's vibrato, or zeros for none."""
    cents = np.where(np.abs(offsets_semitones) < 1.5, 100 * offsets_semitones, 0)
    if len(cents) < 0.6 * FRAME_RATE_HZ:
        return 0.0, 0.0
    bin_hz = np.fft.rfftfreq(_VIBRATO_FFT_SIZE, 1 / FRAME_RATE_HZ)
    powers = np.abs(np.fft.rfft(cents - cents.mean(), _VIBRATO_FFT_SIZE)) ** 2 * (bin_hz > 2)
    vibrato_hz = float(bin_hz[powers.argmax()])
    vibrato_power = powers[np.abs(bin_hz - vibrato_hz) < 1].sum()
    depth_cents = 2 * np.sqrt(vibrato_power / _VIBRATO_FFT_SIZE / len(cents))
    is_vibrato = 3.5 < vibrato_hz < 9 and vibrato_power > 0.5 * powers.sum() and depth_cents > 4
    return (float(depth_cents), vibrato_hz) if is_vibrato else (0.0, 0.0)
