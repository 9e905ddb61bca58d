"""FM matching: the pitch predictor, the paper's distances for five ways, and timbre."""

import argparse
import collections
import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np

from harness import data, descriptors
from harness.measures import RATE_HZ, load
from harness.player import VAPAR_COMMAND
from vapar.base import audio
from vapar.engine.offline import match as imitation
from vapar.models.matching import distances, match, note, param_vector, predictors, search, weights
from vapar.models.matching.objective import Objective
from vapar.patches import saving

WAYS = ("random patch", "concurrent", "sequential", "search alone", "guess plus search")
WEIGHTS = weights.load()


def instruments() -> list[str]:
    return sorted(path.parent.name for path in data.folder().glob("notes/*/notes.csv"))


def heard(path: Path) -> note.RecordedNote:
    return note.extract_first(*audio.read_mono(path), WEIGHTS)


def generated(count: int) -> list[note.RecordedNote]:
    """Held for 1.5 s, from a seed that training never used."""
    random, notes = np.random.default_rng(99), []
    for patch in param_vector.draw_random(count, random)[0]:
        asked = note.RecordedNote(
            np.resize([0.1, -0.1], 2 * RATE_HZ), 0, True, random.integers(21, 109), True, True, 1.5,
            300, 0, 0,
        )  # fmt: skip
        sound = imitation.render_imitation(imitation.build_patch(asked, patch), asked)
        notes.append(note.extract_first(sound, RATE_HZ, WEIGHTS))
    return notes


def each_way(target: note.RecordedNote, seconds: float, seed: int) -> list[np.ndarray]:
    random, features = np.random.default_rng(seed), predictors.note_features(target)
    used = int(predictors.predict_modulator_count(WEIGHTS, features)[0])
    drawn = param_vector.draw_random(66, random)[0]  # as many as the networks offer
    return [
        drawn[0],
        predictors.predict_concurrent(WEIGHTS, features)[0],
        predictors.predict_sequential(WEIGHTS, features, used)[0],
        search.refine(Objective(target), drawn, seconds, seed, lambda _: None),
        match.find_patch(target, WEIGHTS, seconds, seed),
    ]


def compare(title: str, targets: list[note.RecordedNote], seconds: float) -> list[np.ndarray]:
    """Prints the table, and returns the last way's patches."""
    found = [each_way(target, seconds, seed) for seed, target in enumerate(targets)]
    table = np.array(
        [
            [
                distances.measure(
                    t.sound, imitation.render_imitation(imitation.build_patch(t, g), t), RATE_HZ
                )
                for g in patches
            ]
            for t, patches in zip(targets, found, strict=True)
        ]
    )
    print(f"{len(targets)} {title}, {seconds:g} s of search: FFT, STFT, log-mel, envelope")
    for way, means in zip(WAYS, table.mean(axis=0), strict=True):
        print(f"  {way:18} {means[0]:6.0f} {means[1]:6.0f} {means[2]:6.0f} {means[3]:7.4f}")
    for one, other in ((2, 1), (4, 3)):
        gains = table[:, other] - table[:, one]
        scores = gains.mean(axis=0) / gains.std(axis=0) * len(gains) ** 0.5
        print(f"  z of {WAYS[one]} beating {WAYS[other]}: {scores.round(1)}")
    log_mel = table[:, :, 2].mean(axis=0)
    print(f"  log-mel, below the better network: {1 - log_mel[4] / log_mel[1:3].min():.0%}")
    return [patches[-1] for patches in found]


def timbres_db(
    path: Path, target: note.RecordedNote, patch: np.ndarray, folder: Path
) -> list[float]:
    """The patch's, as `vapar render` plays it at the nearest key, and a sine's."""
    made, key, real = imitation.build_patch(target, patch), round(target.pitch), load(path)
    saving.save_patch(folder / "patch.yaml", made, made.values)
    on, off = mido.Message("note_on", note=key, velocity=100), mido.Message("note_off", note=key)
    off.time = round(960 * target.held_s)
    mido.MidiFile(tracks=[mido.MidiTrack([on, off])]).save(folder / "note.mid")
    command = ["render", "note.mid", "-o", "note.wav", "--patch", "patch.yaml"]
    subprocess.run([*VAPAR_COMMAND, *command], cwd=folder, check=True, capture_output=True)
    sine = np.sin(2 * np.pi * 440 * 2 ** ((key - 69) / 12) * np.arange(2 * RATE_HZ) / RATE_HZ)
    return [
        descriptors.timbre_distance_db(real, each) for each in (load(folder / "note.wav"), sine)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=int, default=4, help="notes of each instrument")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--generated", type=int, default=100)
    parser.add_argument("--generated-seconds", type=float, default=2)
    chosen = parser.parse_args()
    every = {name: data.notes(name) for name in instruments()}
    errors = np.array([heard(p).pitch - pitch for notes in every.values() for p, pitch in notes])
    print(f"pitch within half a semitone: {np.sum(abs(errors) < 0.5)} of {len(errors)}")
    if chosen.generated:
        compare("generated patches", generated(chosen.generated), chosen.generated_seconds)
    picked = [
        (name, notes[(2 * n + 1) * len(notes) // (2 * chosen.real)][0])
        for name, notes in every.items()
        for n in range(chosen.real)
    ]
    targets, timbres = [heard(path) for _, path in picked], collections.defaultdict(list)
    patches = compare("real notes", targets, chosen.seconds)
    with tempfile.TemporaryDirectory() as folder:
        for (name, path), target, patch in zip(picked, targets, patches, strict=True):
            timbres[name].append(timbres_db(path, target, patch, Path(folder)))
    for name, pairs in timbres.items():
        (own, sine), worst = np.mean(pairs, axis=0), max(a / b for a, b in pairs)
        print(f"{name}: timbre {own:.1f} dB, a sine {sine:.1f}; worst note's ratio {worst:.2f}")


if __name__ == "__main__":
    main()
