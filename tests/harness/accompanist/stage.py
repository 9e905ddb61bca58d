"""The stage test: labelled singing beside other instruments, or in a reverberant room.

The other instrument starts LEAD_S before the singer, 10 dB under the RMS of the singing. Settings
were chosen on `tuning_backgrounds`. No recording in `scoring_backgrounds` was trained on.
"""

import functools
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

import librosa
import numpy as np
from numpy.random import Generator

from .. import data, rooms, singing
from ..measures import RATE_HZ
from ..singing import Clip

LEAD_S = 3.0
_LEAD = round(LEAD_S * RATE_HZ)
_FADE = RATE_HZ // 50
_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])

# A background is given the clip, with its lead of silence, and returns a sound of the same length.
Background = Callable[[Clip, Generator], np.ndarray]


def mix(
    clip: Clip, background: Background, below_db: float = 10, tail_s: float = 0
) -> tuple[Clip, np.ndarray]:
    """Return the clip delayed by LEAD_S, and its sound on the stage.

    The background plays on for `tail_s` after the clip.
    """
    delayed = Clip(
        clip.name,
        np.pad(clip.sound, (_LEAD, round(tail_s * RATE_HZ))),
        clip.times_s + LEAD_S,
        clip.hz,
    )
    other = background(delayed, np.random.default_rng(zlib.crc32(clip.name.encode())))
    gain = 10 ** (-below_db / 20) * clip.sound.std() / other[_LEAD:].std()
    return delayed, delayed.sound + gain * other


def scores(clip: Clip, times_s: np.ndarray, hz: np.ndarray) -> tuple[float, float, float]:
    """Score a track of a clip on the stage, given the clip as it was before `mix`.

    Return the raw pitch accuracy and the overall accuracy from the clip's start, and the fraction
    of the lead in which the track has a pitch.
    """
    raw, overall = singing.accuracy([singing.scores(clip, times_s - LEAD_S, hz)])
    return raw, overall, np.mean(hz[times_s < LEAD_S] > 0)


@functools.cache
def _load(path: Path) -> np.ndarray:
    """Return a recording at RATE_HZ."""
    return librosa.load(path, sr=RATE_HZ)[0]


def _sounds(pattern: str) -> list[np.ndarray]:
    """Return the recordings that match a pattern within the data folder."""
    return [_load(path) for path in sorted(data.folder().glob(pattern))]


def loop(*patterns: str) -> Background:
    """Return a background that loops the sum of these recordings, from a random time."""

    def play(clip: Clip, rng: Generator) -> np.ndarray:
        start = rng.integers(8 * RATE_HZ)
        parts = [sound for pattern in patterns for sound in _sounds(pattern)]
        return sum(np.resize(np.roll(part, -start), len(clip.sound)) for part in parts)

    return play


def strokes(pattern: str) -> Background:
    """Return a background of random drum strokes, on most pulses of a grid of 4 to 7 a second."""

    def play(clip: Clip, rng: Generator) -> np.ndarray:
        out, sounds = np.zeros(len(clip.sound)), _sounds(pattern)
        for start in range(0, len(out), round(RATE_HZ / rng.uniform(4, 7))):
            if rng.random() < 0.8:
                stroke = sounds[rng.integers(len(sounds))][: len(out) - start]
                out[start : start + len(stroke)] += stroke
        return out

    return play


def room(decay_s: float) -> Background:
    """Return a background that is the singer's own reverberation."""
    return lambda clip, rng: (
        rooms.reverberate(clip.sound, decay_s, 1, rng.integers(1_000)) - clip.sound
    )


@functools.cache
def _note(instrument: str, key: int) -> np.ndarray:
    """Return a note, transposed from the nearest recording of a sharp. Training has no sharps."""
    sharps = [note for note in data.notes(instrument) if "#" in note[0].name]
    path, pitch = min(sharps, key=lambda note: abs(note[1] - key))
    sound = librosa.resample(
        _load(path), orig_sr=RATE_HZ * 2 ** ((key - pitch) / 12), target_sr=RATE_HZ
    )
    return sound[np.argmax(np.abs(sound) > 0.05 * np.abs(sound).max()) :] / sound[:RATE_HZ].std()


def _add_note(out: np.ndarray, instrument: str, key: int, start: int, length: int) -> None:
    """Add a note to `out`, with short fades. `start` and `length` are in samples."""
    sound = _note(instrument, int(key))[: max(min(length + _FADE, len(out) - start), 0)]
    n = np.arange(len(sound))
    out[start : start + len(sound)] += sound * np.minimum(np.minimum(8 * n, n[::-1]) / _FADE, 1)


def _sung_keys(clip: Clip) -> np.ndarray:
    """Return the nearest key of each voiced label."""
    return np.rint(librosa.hz_to_midi(clip.hz[clip.hz > 0])).astype(int)


def _tonic(clip: Clip) -> int:
    """Return the key from C3 to B3 whose major scale holds the most of the singing."""
    keys = _sung_keys(clip)
    return max(range(48, 60), key=lambda tonic: np.isin((keys - tonic) % 12, _MAJOR_SCALE).sum())


def shruti_box(clip: Clip, rng: Generator) -> np.ndarray:
    """Return harmonium reeds that hold the singer's tonic, its fifth and its octave."""
    out = np.zeros(len(clip.sound))
    for interval in (0, 7, 12):
        key = _tonic(clip) + interval
        length = len(_note("harmonium", key)) * 2 // 3
        for start in range(0, len(out), length):
            _add_note(out, "harmonium", key, start, length)
    return out


def harmonium(clip: Clip, rng: Generator) -> np.ndarray:
    """Return a harmonium that plays the singer's notes 0.15 s late, and plays on in the rests.

    Until the singer comes in, it plays notes from the song at random.
    """
    out, step_s = np.zeros(len(clip.sound)), 0.25
    times_s, keys = clip.times_s[clip.hz > 0], _sung_keys(clip)
    starts_s = np.arange(0, len(out) / RATE_HZ, step_s)
    line = rng.choice(keys, len(starts_s)).repeat(2)[: len(starts_s)]
    for index, start_s in enumerate(starts_s):
        heard = keys[np.abs(times_s - (start_s + step_s / 2 - 0.15)) < step_s / 2]
        if start_s > times_s[0]:
            line[index] = np.median(heard) if len(heard) else line[index - 1]
    changes = np.flatnonzero(np.diff(line, prepend=0, append=0))
    for first, count in zip(changes, np.diff(changes), strict=False):
        step = round(step_s * RATE_HZ)
        _add_note(out, "harmonium", line[first], first * step, count * step)
    return out


def band(drums: Background) -> Background:
    """Return a background of guitar chords in the singer's key, a bass line and these drums."""

    def play(clip: Clip, rng: Generator) -> np.ndarray:
        out, beat = np.zeros(len(clip.sound)), round(RATE_HZ * rng.uniform(0.45, 0.7))
        for start in range(0, len(out), 2 * beat):
            degrees = rng.choice([0, 3, 4, 5]) + np.array([0, 2, 4, 7])
            chord = _tonic(clip) + _MAJOR_SCALE[degrees % 7] + 12 * (degrees // 7)
            _add_note(out, "bass_electric", 28 + (chord[0] - 28) % 12, start, 2 * beat)
            for strum in (start, start + beat):
                for string, key in enumerate(chord):
                    _add_note(out, "guitar_nylon", key, strum + string * RATE_HZ // 80, beat)
        percussion = drums(clip, rng)
        return out / out.std() + 0.5 * percussion / percussion.std()

    return play


def together(*backgrounds: Background) -> Background:
    """Return a background of several others, at equal power."""
    return lambda clip, rng: sum(
        sound / sound.std() for sound in (background(clip, rng) for background in backgrounds)
    )


def tuning_backgrounds() -> dict[str, Sequence[Background]]:
    """Return the backgrounds on which settings were chosen, by kind."""
    return {
        "tanpura": [loop("stage/tanpura_electronic/Ma_D.flac")],
        "mridangam": [strokes("stage/mridangam_strokes/*-1.flac")],
        "tabla": [strokes("stage/tabla_strokes/*.flac")],
        "shruti box": [shruti_box],
        "harmonium": [harmonium],
        "backing track, chamber music": [loop("phrases/bach10_*/01-*.flac")],
        "room of 0.8 s": [room(0.8)],
    }


def scoring_backgrounds() -> dict[str, Sequence[Background]]:
    """Return the backgrounds that are scored, by kind."""
    tanpuras = [loop(f"stage/tanpura/{name}.flac") for name in ("4.C", "6.D", "11.G")]
    mridangam = strokes("stage/mridangam_strokes/*-[23].flac")
    tabla = loop("stage/tabla_playing/loop_tabla.flac")
    pieces = "Spring", "Pirates", "Jerusalem"
    return {
        "tanpura": tanpuras,
        "tabla": [tabla],
        "mridangam": [mridangam],
        "tanpura and mridangam": [together(tanpuras[0], mridangam)],
        "shruti box": [shruti_box],
        "harmonium": [harmonium],
        "backing track, band": [band(tabla)],
        "backing track, chamber music": [
            loop(f"phrases/urmp_excerpts/*_{piece}.flac") for piece in pieces
        ],
        "room of 0.6 s": [room(0.6)],
        "room of 1.5 s": [room(1.5)],
    }
