"""How well a classifier tells real half-second clips from generated ones.

It learns on the pitches that the model was trained on, and is scored on the omitted ones. The clips
come from the held parts of notes. An accuracy of 0.5 is a guess.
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

from harness import descriptors, omitted
from harness.measures import RATE_HZ, load
from vapar.models import model_file
from vapar.models.instrument.model import WALK_CHANNELS, WALK_STEP_S, WALK_TIMBRE, Walk

CLIP, HOP, MOST_CLIPS = RATE_HZ // 2, 128, 4
MODULATIONS_HZ = [(1, 4), (4, 9), (9, 20), (20, 60)]
BANDS = {"low": slice(0, 12), "middle": slice(12, 26), "high": slice(26, 40)}


def features(clip: np.ndarray, pitch: float) -> dict[str, float]:
    power = np.abs(librosa.stft(clip / clip.std(), n_fft=2048, hop_length=HOP, center=False)) ** 2
    bands = librosa.feature.melspectrogram(S=power, sr=RATE_HZ, n_mels=40, fmin=50, fmax=16_000)
    floor = 1e-7 * bands.sum(axis=0).mean()
    mfcc = librosa.feature.mfcc(S=10 * np.log10(bands.mean(axis=1, keepdims=True) + floor))[:, 0]
    found = {f"spectrum: cepstrum {number}": value for number, value in enumerate(mfcc[1:14], 1)}
    hz = np.fft.rfftfreq(2048, 1 / RATE_HZ)
    for low in (1_000, 3_000, 8_000):
        part = power[(low < hz) & (hz < 2 * low)].mean(axis=1)
        found[f"spectrum: flatness from {low} Hz"] = np.log(part).mean() - np.log(part.mean())
    curves = {
        "level": (np.log(bands.sum(axis=0)), HOP),
        "pitch": (descriptors.contour_cents(clip, pitch), 512),
        **{n: (np.log(bands[b].sum(axis=0) / bands.sum(axis=0)), HOP) for n, b in BANDS.items()},
    }
    for name, (curve, hop) in curves.items():
        swing = np.abs(np.fft.rfft((curve - curve.mean()) * np.hanning(len(curve)))) ** 2
        rates_hz = np.fft.rfftfreq(len(curve), hop / RATE_HZ)
        for low, high in MODULATIONS_HZ:
            within = (low < rates_hz) & (rates_hz <= high)
            found[f"modulation: {name} at {low} to {high} Hz"] = np.log(swing[within].sum() + 1e-12)
    return found


def clips(sound: np.ndarray, pitch: float) -> list[dict[str, float]]:
    held = descriptors.held_sound(sound)
    starts = range(0, len(held) - CLIP + 1, CLIP)[:MOST_CLIPS]
    return [features(held[start : start + CLIP], round(pitch)) for start in starts]


def with_a_random_walk(path: Path, folder: Path) -> Path:
    """The thesis's way: small independent steps near the centre, at a steady pitch and level."""
    model = model_file.load(path)
    memory = np.exp(-2 * np.pi * 0.5 * WALK_STEP_S)
    walk = Walk(
        np.outer(np.eye(len(model.walk.feedback))[0], np.full(WALK_CHANNELS, memory)),
        np.sqrt(1 - memory**2) * np.eye(WALK_CHANNELS),
        np.random.default_rng(0).normal(size=model.walk.starts.shape),
        np.pad(model.axes, ((WALK_TIMBRE, 0), (0, 0)))[:WALK_CHANNELS],
        np.ones_like(model.walk.sizes) * [0, 0, 0.5, 0],
    )
    model_file.save(dataclasses.replace(model, walk=walk), folder / path.name)
    return folder / path.name


def score(instrument: str, play: Callable[[float, int], np.ndarray]) -> str:
    sides = []
    for unseen in (False, True):
        rows = []
        for seed, (path, pitch) in enumerate(omitted.notes(instrument, unseen), 1000 * unseen):
            pairs = zip(clips(load(path), pitch), clips(play(pitch, seed), pitch), strict=False)
            rows += [clip for pair in pairs for clip in pair]
        sides.append((np.array([list(row.values()) for row in rows]), np.arange(len(rows)) % 2))
    names, (known, labels), (unknown, answers) = np.array(list(rows[0])), *sides
    words = []
    for group in ("spectrum", "modulation", ""):
        used = np.char.startswith(names, group)
        forest = RandomForestClassifier(300, random_state=0).fit(known[:, used], labels)
        words.append(f"{group or 'both'} {forest.score(unknown[:, used], answers):.2f}")
    gaps = (known[1::2].mean(axis=0) - known[::2].mean(axis=0)) / known.std(axis=0)
    telling = [f"{names[n]} ({gaps[n]:+.1f} SD)" for n in np.argsort(-forest.feature_importances_)]
    return f"{', '.join(words)}, on {len(answers)} clips\n    " + "\n    ".join(telling[:5])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a folder to keep the trained models in")
    parser.add_argument("instruments", nargs="*", default=["violin_iowa", "cello"])
    chosen = parser.parse_args()
    warnings.simplefilter("ignore")
    for instrument in chosen.instruments:
        model = omitted.model(instrument, chosen.models)
        with tempfile.TemporaryDirectory() as folder:
            ways = {"random walk": with_a_random_walk(model, Path(folder)), "default": model}
            for name, patch in ways.items():
                result = score(instrument, lambda *note, patch=patch: omitted.play(patch, *note))
                print(f"{instrument}, {name}: {result}", flush=True)


if __name__ == "__main__":
    main()
