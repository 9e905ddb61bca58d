"""Measure how well a classifier tells real half-second clips from generated ones.

The classifier learns on the pitches that the model was trained on, and is scored on the omitted
ones. The clips come from the sustain of each note. An accuracy of 0.5 is chance.
"""

import argparse
import dataclasses
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import librosa
import numpy as np
from sklearn.ensemble import RandomForestClassifier

from harness import descriptors, omitted_pitches
from harness.measures import RATE_HZ, load
from vapar.models import model_file
from vapar.models.instrument.model import WALK_CHANNELS, WALK_STEP_S, WALK_TIMBRE, Walk

CLIP_FRAMES, HOP, MAX_CLIPS = RATE_HZ // 2, 128, 4
MODULATIONS_HZ = [(1, 4), (4, 9), (9, 20), (20, 60)]
BANDS = {"low": slice(0, 12), "middle": slice(12, 26), "high": slice(26, 40)}


def features(clip: np.ndarray, pitch: float) -> dict[str, float]:
    """Return a clip's named features: its mean spectrum, and its modulation in several bands."""
    power = np.abs(librosa.stft(clip / clip.std(), n_fft=2048, hop_length=HOP, center=False)) ** 2
    bands = librosa.feature.melspectrogram(S=power, sr=RATE_HZ, n_mels=40, fmin=50, fmax=16_000)
    floor = 1e-7 * bands.sum(axis=0).mean()
    mfcc = librosa.feature.mfcc(S=10 * np.log10(bands.mean(axis=1, keepdims=True) + floor))[:, 0]
    values = {f"spectrum: cepstrum {number}": value for number, value in enumerate(mfcc[1:14], 1)}
    hz = np.fft.rfftfreq(2048, 1 / RATE_HZ)
    for low in (1_000, 3_000, 8_000):
        octave = power[(low < hz) & (hz < 2 * low)].mean(axis=1)
        values[f"spectrum: flatness from {low} Hz"] = np.log(octave).mean() - np.log(octave.mean())
    curves = {
        "level": (np.log(bands.sum(axis=0)), HOP),
        "pitch": (descriptors.contour_cents(clip, pitch), 512),
        **{n: (np.log(bands[b].sum(axis=0) / bands.sum(axis=0)), HOP) for n, b in BANDS.items()},
    }
    for name, (curve, hop) in curves.items():
        modulation_power = np.abs(np.fft.rfft((curve - curve.mean()) * np.hanning(len(curve)))) ** 2
        rates_hz = np.fft.rfftfreq(len(curve), hop / RATE_HZ)
        for low, high in MODULATIONS_HZ:
            within = (low < rates_hz) & (rates_hz <= high)
            band_power = modulation_power[within].sum()
            values[f"modulation: {name} at {low} to {high} Hz"] = np.log(band_power + 1e-12)
    return values


def clip_features(sound: np.ndarray, pitch: float) -> list[dict[str, float]]:
    """Return the features of up to MAX_CLIPS consecutive clips from a note's sustain."""
    held = descriptors.sustain_excerpt(sound)
    starts = range(0, len(held) - CLIP_FRAMES + 1, CLIP_FRAMES)[:MAX_CLIPS]
    return [features(held[start : start + CLIP_FRAMES], round(pitch)) for start in starts]


def with_a_random_walk(path: Path, folder: Path) -> Path:
    """Save a copy of a model in `folder` with the thesis's random walk, and return its path.

    That walk takes small independent steps near the centre, at a steady pitch and level.
    """
    model = model_file.load(path)
    coefficient = np.exp(-2 * np.pi * 0.5 * WALK_STEP_S)
    walk = Walk(
        np.outer(np.eye(len(model.walk.feedback))[0], np.full(WALK_CHANNELS, coefficient)),
        np.sqrt(1 - coefficient**2) * np.eye(WALK_CHANNELS),
        np.random.default_rng(0).normal(size=model.walk.starts.shape),
        np.pad(model.axes, ((WALK_TIMBRE, 0), (0, 0)))[:WALK_CHANNELS],
        np.ones_like(model.walk.sizes) * [0, 0, 0.5, 0],
    )
    model_file.save(dataclasses.replace(model, walk=walk), folder / path.name)
    return folder / path.name


def score(instrument: str, play: Callable[[float, int], np.ndarray]) -> str:
    """Return a report of the classifier's accuracy, and of its five most important features.

    `play(pitch, seed)` renders a generated note.
    """
    splits = []
    for unseen in (False, True):
        rows = []
        for seed, (path, pitch) in enumerate(
            omitted_pitches.notes(instrument, unseen), 1000 * unseen
        ):
            pairs = zip(
                clip_features(load(path), pitch),
                clip_features(play(pitch, seed), pitch),
                strict=False,
            )
            rows += [clip for pair in pairs for clip in pair]
        splits.append((np.array([list(row.values()) for row in rows]), np.arange(len(rows)) % 2))
    names = np.array(list(rows[0]))
    (train_rows, train_labels), (test_rows, test_labels) = splits
    accuracies = []
    for group in ("spectrum", "modulation", ""):
        used = np.char.startswith(names, group)
        forest = RandomForestClassifier(300, random_state=0).fit(train_rows[:, used], train_labels)
        accuracies.append(f"{group or 'both'} {forest.score(test_rows[:, used], test_labels):.2f}")
    gaps = (train_rows[1::2].mean(axis=0) - train_rows[::2].mean(axis=0)) / train_rows.std(axis=0)
    ranked = [f"{names[n]} ({gaps[n]:+.1f} SD)" for n in np.argsort(-forest.feature_importances_)]
    return f"{', '.join(accuracies)}, on {len(test_labels)} clips\n    " + "\n    ".join(ranked[:5])


def main() -> None:
    """Score each instrument with the random walk and with its learned walk."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a folder to keep the trained models in")
    parser.add_argument("instruments", nargs="*", default=["violin_iowa", "cello"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for instrument in options.instruments:
        model = omitted_pitches.train_model(instrument, options.models)
        with tempfile.TemporaryDirectory() as folder:
            models = {"random walk": with_a_random_walk(model, Path(folder)), "default": model}
            for name, patch in models.items():
                result = score(
                    instrument, lambda *note, patch=patch: omitted_pitches.render_note(patch, *note)
                )
                print(f"{instrument}, {name}: {result}", flush=True)


if __name__ == "__main__":
    main()
