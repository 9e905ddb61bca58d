"""Transcribing and scoring whole phrases, without Vapar's own analysis.

Sound is mono at RATE_HZ. A score has a row for each note: start and end in seconds, MIDI pitch, and
level in decibels.
"""

import itertools
from pathlib import Path

import librosa
import numpy as np

from .measures import RATE_HZ, log_mel_distance_db

_TRACK_RATE_HZ, _TRACK_WINDOW, _TRACK_HOP = 16_000, 768, 160
_JOIN_WINDOW, _JOIN_HOP = 1536, 96


def transcribe(sound: np.ndarray) -> np.ndarray:
    """Return a model-labelled score: each stretch of 60 ms or more on one key of pYIN's track."""
    low = librosa.resample(sound, orig_sr=RATE_HZ, target_sr=_TRACK_RATE_HZ)
    framing = {"frame_length": _TRACK_WINDOW, "hop_length": _TRACK_HOP}
    pitches = librosa.hz_to_midi(
        librosa.pyin(low, fmin=60, fmax=2000, sr=_TRACK_RATE_HZ, **framing)[0]
    )
    levels_db = 20 * np.log10(librosa.feature.rms(y=low, **framing)[0] + 1e-12)
    tuning = np.angle(np.nansum(np.exp(2j * np.pi * pitches))) / (2 * np.pi)
    raw_keys = np.pad(np.nan_to_num(np.rint(pitches - tuning)), 3)
    keys = [np.median(raw_keys[frame : frame + 7]) for frame in range(len(pitches))]
    rows, start = [], 0
    for key, run in itertools.groupby(keys):
        span = slice(start, start := start + len(list(run)))
        if key and span.stop - span.start >= 6:
            times_s = span.start / 100, span.stop / 100
            rows.append((*times_s, np.nanmedian(pitches[span]), levels_db[span].max()))
    return np.array(rows)


def sample(source: np.ndarray, source_score: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Return a score as a sampler plays it, with the most alike recorded note for each note."""
    out = np.zeros(round((score[-1, 1] + 1) * RATE_HZ))
    starts_s, ends_s, pitches, levels_db = source_score.T
    for start_s, end_s, pitch, level_db in score:
        length_s = end_s - start_s
        costs = 3 * abs(pitches - pitch) + abs(levels_db - level_db) / 10
        best = np.argmin(costs + abs(np.log((ends_s - starts_s) / length_s)))
        first = round(starts_s[best] * RATE_HZ)
        excerpt = source[first : round((starts_s[best] + length_s + 0.1) * RATE_HZ)]
        speed = 2 ** ((pitch - pitches[best]) / 12)
        note = librosa.resample(excerpt, orig_sr=speed * RATE_HZ, target_sr=RATE_HZ)
        note = note[: round((length_s + 0.03) * RATE_HZ)] * 10 ** (
            (level_db - levels_db[best]) / 20
        )
        times_s = np.arange(len(note)) / RATE_HZ
        fades = np.minimum(times_s / 0.01, times_s[::-1] / 0.03).clip(0, 1)
        out[round(start_s * RATE_HZ) :][: len(note)] += note * fades
    return out


def performance_db(real: np.ndarray, played: np.ndarray) -> float:
    """Return the log-mel distance of a render from a recording, at equal power."""
    played = librosa.util.fix_length(played, size=len(real))
    return log_mel_distance_db(real, played * real.std() / played.std())


def clarity_db(sound: np.ndarray, score: np.ndarray) -> float:
    """Return the median ratio of ten partials to the gaps between, in notes of 0.1 s or more."""
    ratios, hz = [], np.fft.rfftfreq(4096, 1 / RATE_HZ)
    for start_s, end_s, pitch, _ in score[score[:, 1] - score[:, 0] >= 0.1]:
        first = round((start_s + end_s) / 2 * RATE_HZ) - 2048
        excerpt = librosa.util.fix_length(sound[max(first, 0) : first + 4096], size=4096)
        powers, multiples = (
            abs(np.fft.rfft(excerpt * np.hanning(4096))) ** 2,
            hz / librosa.midi_to_hz(pitch),
        )
        is_counted, is_partial = abs(multiples - 5.5) < 5, abs((multiples + 0.5) % 1 - 0.5) < 0.25
        ratios.append(powers @ (is_counted & is_partial) / (powers @ (is_counted & ~is_partial)))
    return float(10 * np.log10(np.nanmedian(ratios)))


def joins(sound: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Return the blur in milliseconds and the dip in decibels of each join of up to a fifth.

    The blur lasts while neither note's own partials are 12 dB above the other's. The dip is the
    lowest level between the notes' middles, below the softer middle.
    """
    stft = librosa.stft(
        sound, n_fft=2 * _JOIN_WINDOW, win_length=_JOIN_WINDOW, hop_length=_JOIN_HOP
    )
    rows, bin_hz = [], RATE_HZ / (2 * _JOIN_WINDOW)
    for earlier, later in itertools.pairwise(score):
        partials_hz = np.outer(librosa.midi_to_hz([earlier[2], later[2]]), np.arange(1, 11))
        is_apart = abs(partials_hz[0, :, None] - partials_hz[1]) > 5 * bin_hz
        own_hz = partials_hz[0, is_apart.all(axis=1)], partials_hz[1, is_apart.all(axis=0)]
        is_join = later[0] - earlier[1] <= 0.06 and 0.6 < abs(later[2] - earlier[2]) < 7.5
        if is_join and all(map(len, own_hz)):
            first, last = (
                round(note[:2].mean() * RATE_HZ / _JOIN_HOP) for note in (earlier, later)
            )
            powers = abs(stft[:, first:last]) ** 2
            own_bins = [np.rint(hz / bin_hz).astype(int).clip(0, _JOIN_WINDOW) for hz in own_hz]
            earlier_db, later_db, level_db = (
                10 * np.log10(powers[bins].sum(axis=0) + 1e-12) for bins in (*own_bins, slice(None))
            )
            blur_ms = 1000 * _JOIN_HOP / RATE_HZ * (abs(earlier_db - later_db) < 12).sum()
            rows.append((blur_ms, min(level_db[0], level_db[-1]) - level_db.min()))
    return np.array(rows)


def plot(
    sounds: dict[str, np.ndarray], path: Path, start_s: float = 2, length_s: float = 4
) -> None:
    """Draw the spectrograms of an excerpt of several sounds side by side, at equal power."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.2), layout="constrained")
    axes = figure.subplots(1, len(sounds), sharey=True)
    for subplot, (title, sound) in zip(axes, sounds.items(), strict=True):
        excerpt = sound[round(start_s * RATE_HZ) : round((start_s + length_s) * RATE_HZ)]
        magnitudes = abs(librosa.stft(excerpt / excerpt.std(), n_fft=2048, hop_length=256))[:256]
        levels_db, extent = 20 * np.log10(magnitudes + 1e-9), (0, length_s, 0, 6)
        subplot.imshow(
            levels_db, "magma", aspect="auto", origin="lower", extent=extent, vmin=-15, vmax=58
        )
        subplot.set(title=title, xlabel="s")
    axes[0].set_ylabel("kHz")
    figure.savefig(path, dpi=80)
