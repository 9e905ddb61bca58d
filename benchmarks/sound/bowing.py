"""Measure where the accompanist begins its strokes, and whether they delay it."""

import argparse
import warnings
from pathlib import Path

import librosa
import numpy as np

from harness import data, singing
from harness.accompanist import singers
from harness.measures import RATE_HZ
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.models.tracking.resampler import HOP_S

UNBOWED = {"phrasing": 0, "attack_ms": 12}
EARLIEST_S, LATEST_S = -0.05, 0.11  # A stroke within this time of a labelled onset belongs to it.


def shadow(sound: np.ndarray, **settings: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the shadow of a sound, and the history's rows."""
    engine = Engine("shadow")
    for name, value in settings.items():
        engine.set(name, value)
    follower = Follower(engine, RATE_HZ, sound)
    return engine.render(len(sound)).mean(axis=1), follower.history_rows(0, follower.row_count)


def strokes_s(sound: np.ndarray) -> np.ndarray:
    """Return the times at which a shadow begins its strokes."""
    return HOP_S * np.flatnonzero(shadow(sound)[1]["is_stroke"])


def load(path: Path) -> np.ndarray:
    """Return a recording at RATE_HZ."""
    return librosa.load(path, sr=RATE_HZ)[0]


def report_onsets() -> None:
    """Print how the strokes match vocadito's notes, nearly all of which have a syllable each."""
    times_s = strokes_s(singing.vocadito()[0].sound)
    for annotator in ("A1", "A2"):
        labels = data.folder() / f"singing/vocadito/vocadito_1_notes{annotator}.csv"
        lags_s = times_s[:, None] - np.loadtxt(labels, delimiter=",")[:, 0]
        is_near = (lags_s > EARLIEST_S) & (lags_s < LATEST_S)
        print(
            f"vocadito, {annotator}: a stroke at {is_near.any(axis=0).sum()} of {is_near.shape[1]} "
            f"notes; {np.sum(~is_near.any(axis=1))} of {len(times_s)} strokes at no note"
        )


def report_vowels() -> None:
    """Print the strokes after the first in recordings of one vowel, which should have none."""
    for pattern in ("notes/voice/*.flac", "phrases/voice_legato/*.flac", "phrases/singing-f*.wav"):
        sounds = [load(path) for path in sorted(data.folder().glob(pattern))]
        extra = sum(max(len(strokes_s(sound)) - 1, 0) for sound in sounds)
        seconds = sum(map(len, sounds)) / RATE_HZ
        print(f"{pattern}: {extra} further strokes in {len(sounds)} files, {seconds:.0f} s")


def report_delay() -> None:
    """Print the time from a synthetic vowel's start until the shadow is 6 dB below its level."""
    for name, settings in (("bowed", {}), ("unbowed", UNBOWED)):
        first_ms, later_ms = [], []
        for pitch in range(48, 73, 4):
            sound, vowels_s = singers.syllables("t", pitch, 6, 0.3)
            period = round(RATE_HZ / librosa.midi_to_hz(pitch))
            power = np.convolve(shadow(sound, **settings)[0] ** 2, np.ones(period), "same")
            for index, start in enumerate(np.rint(vowels_s * RATE_HZ).astype(int)):
                vowel = power[start : start + RATE_HZ // 5]
                last_soft = np.flatnonzero(vowel < np.median(vowel) / 4).max(initial=0)
                (later_ms if index else first_ms).append(1000 * last_soft / RATE_HZ)
        print(
            f"{name}: {np.median(first_ms):.1f} ms after a rest, "
            f"{np.median(later_ms):.1f} ms after a consonant"
        )


def main() -> None:
    """Measure the strokes on real singing, and their delay on synthetic singing."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    report_onsets()
    report_vowels()
    report_delay()


if __name__ == "__main__":
    main()
