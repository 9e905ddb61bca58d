"""Labelled singing, and the scoring of a live pitch track against it."""

from collections.abc import Iterable
from typing import NamedTuple

import librosa
import mir_eval
import numpy as np

from . import data
from .measures import RATE_HZ

# Settings were chosen on the other five singers of MIR-1K.
UNSEEN_SINGERS = ("annar", "davidson", "leon", "tammy")
ALLOWED_DELAY_S = 0.02


class Clip(NamedTuple):
    """A recording of singing, with its data set's pitch labels."""

    name: str
    sound: np.ndarray  # mono, at RATE_HZ
    times_s: np.ndarray  # the time of each label
    hz: np.ndarray  # the labelled pitch, or 0 where nothing is sung


def mir1k(unseen: bool) -> list[Clip]:
    """Return the MIR-1K clips of the UNSEEN_SINGERS, or else those of the other singers."""
    paths = sorted((data.folder() / "singing/mir1k").glob("*.flac"))
    return [
        Clip(path.stem, librosa.load(path, sr=RATE_HZ)[0], *np.loadtxt(path.with_suffix(".pv")).T)
        for path in paths
        if path.name.startswith(UNSEEN_SINGERS) == unseen
    ]


def vocadito() -> list[Clip]:
    """Return a list that holds the first clip of vocadito."""
    folder = data.folder() / "singing/vocadito"
    labels = np.loadtxt(folder / "vocadito_1_f0.csv", delimiter=",")
    return [Clip("vocadito_1", librosa.load(folder / "vocadito_1.wav", sr=RATE_HZ)[0], *labels.T)]


def add_pink_noise(sound: np.ndarray, snr_db: float) -> np.ndarray:
    """Return the sound plus seeded pink noise, whose spectrum is flat below 50 Hz."""
    white = np.random.default_rng(0).normal(size=len(sound))
    tilt = np.fft.rfftfreq(len(sound), 1 / RATE_HZ).clip(50) ** -0.5
    pink = np.fft.irfft(tilt * np.fft.rfft(white), len(sound))
    return sound + 10 ** (-snr_db / 20) * sound.std() * pink / pink.std()


def scores(
    clip: Clip, times_s: np.ndarray, hz: np.ndarray, delay_s: float = ALLOWED_DELAY_S
) -> dict[str, float]:
    """Return mir_eval's melody scores for a pitch track, after moving it `delay_s` earlier."""
    is_scored = times_s >= delay_s
    return mir_eval.melody.evaluate(
        clip.times_s, clip.hz, times_s[is_scored] - delay_s, hz[is_scored]
    )


def accuracy(all_scores: Iterable[dict[str, float]]) -> np.ndarray:
    """Return the mean raw pitch accuracy and the mean overall accuracy of several clips."""
    return np.mean([(s["Raw Pitch Accuracy"], s["Overall Accuracy"]) for s in all_scores], axis=0)
