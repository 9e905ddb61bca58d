"""Evaluate FM matching: the pitch predictor, the distances of five methods, and the timbre."""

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
from vapar.base.units import midi_to_hz
from vapar.engine.offline.match import build_patch, render_imitation
from vapar.models.matching import distances, match, note, param_vector, predictors, search, weights
from vapar.models.matching.objective import Objective
from vapar.patches import saving

METHODS = ("random patch", "concurrent", "sequential", "search alone", "guess plus search")
WEIGHTS = weights.load()


def instruments() -> list[str]:
    """Return the names of the folders of recorded notes."""
    return sorted(path.parent.name for path in data.folder().glob("notes/*/notes.csv"))


def first_note(path: Path) -> note.RecordedNote:
    """Return the first note of a sound file, as the matcher analyses it."""
    return note.extract_first(*audio.read_mono(path), WEIGHTS)


def generated_notes(count: int) -> list[note.RecordedNote]:
    """Return notes of random patches, held for 1.5 s, from a seed that training never used."""
    random, notes = np.random.default_rng(99), []
    for patch in param_vector.draw_random(count, random)[0]:
        # The template gives the render its level, length, pitch and release, with no vibrato.
        level, pitch = np.resize([0.1, -0.1], 2 * RATE_HZ), int(random.integers(21, 109))
        template = note.RecordedNote(level, 0, True, pitch, True, True, 1.5, 300, 0, 0)
        sound = render_imitation(build_patch(template, patch), template)
        notes.append(note.extract_first(sound, RATE_HZ, WEIGHTS))
    return notes


def match_by_each_method(target: note.RecordedNote, seconds: float, seed: int) -> list[np.ndarray]:
    """Return the parameter vector that each of METHODS finds. A search takes `seconds`."""
    random, features = np.random.default_rng(seed), predictors.note_features(target)
    modulator_count = int(predictors.predict_modulator_count(WEIGHTS, features)[0])
    # The search alone starts from as many candidates as the networks offer.
    random_patches = param_vector.draw_random(66, random)[0]
    return [
        random_patches[0],
        predictors.predict_concurrent(WEIGHTS, features)[0],
        predictors.predict_sequential(WEIGHTS, features, modulator_count)[0],
        search.refine(Objective(target), random_patches, seconds, seed, lambda _: None),
        match.find_patch(target, WEIGHTS, seconds, seed),
    ]


def compare(title: str, targets: list[note.RecordedNote], seconds: float) -> list[np.ndarray]:
    """Print each method's mean distances, and return the last method's parameter vectors."""
    matches = [match_by_each_method(target, seconds, seed) for seed, target in enumerate(targets)]
    table = np.array(
        [
            [
                distances.measure(
                    target.sound, render_imitation(build_patch(target, patch), target), RATE_HZ
                )
                for patch in patches
            ]
            for target, patches in zip(targets, matches, strict=True)
        ]
    )
    print(f"{len(targets)} {title}, {seconds:g} s of search: FFT, STFT, log-mel, envelope")
    for method, means in zip(METHODS, table.mean(axis=0), strict=True):
        print(f"  {method:18} {means[0]:6.0f} {means[1]:6.0f} {means[2]:6.0f} {means[3]:7.4f}")
    for contender, baseline in ((2, 1), (4, 3)):
        gains = table[:, baseline] - table[:, contender]
        z_scores = gains.mean(axis=0) / gains.std(axis=0) * len(gains) ** 0.5
        print(f"  z of {METHODS[contender]} beating {METHODS[baseline]}: {z_scores.round(1)}")
    log_mel = table[:, :, 2].mean(axis=0)
    print(f"  log-mel, below the better network: {1 - log_mel[4] / log_mel[1:3].min():.0%}")
    return [patches[-1] for patches in matches]


def timbre_distances_db(
    path: Path, target: note.RecordedNote, patch: np.ndarray, folder: Path
) -> list[float]:
    """Return the timbre distance from a recording to its matched patch, and to a sine.

    `vapar render` plays the patch at the nearest key.
    """
    built = build_patch(target, patch)
    key, real = round(target.pitch), load(path)
    saving.save_patch(folder / "patch.yaml", built, built.values)
    on, off = mido.Message("note_on", note=key, velocity=100), mido.Message("note_off", note=key)
    off.time = round(960 * target.held_s)
    mido.MidiFile(tracks=[mido.MidiTrack([on, off])]).save(folder / "note.mid")
    command = ["render", "note.mid", "-o", "note.wav", "--patch", "patch.yaml"]
    subprocess.run([*VAPAR_COMMAND, *command], cwd=folder, check=True, capture_output=True)
    sine = np.sin(2 * np.pi * midi_to_hz(key) * np.arange(2 * RATE_HZ) / RATE_HZ)
    return [
        descriptors.timbre_distance_db(real, sound) for sound in (load(folder / "note.wav"), sine)
    ]


def main() -> None:
    """Measure the pitch on all notes, and the matches on generated and on real notes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=int, default=4, help="notes of each instrument")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--generated", type=int, default=100)
    parser.add_argument("--generated-seconds", type=float, default=2)
    options = parser.parse_args()
    notes_by_instrument = {name: data.notes(name) for name in instruments()}
    errors = np.array(
        [
            first_note(path).pitch - pitch
            for notes in notes_by_instrument.values()
            for path, pitch in notes
        ]
    )
    print(f"pitch within half a semitone: {np.sum(abs(errors) < 0.5)} of {len(errors)}")
    if options.generated:
        compare("generated patches", generated_notes(options.generated), options.generated_seconds)
    picked = [
        (name, notes[(2 * n + 1) * len(notes) // (2 * options.real)][0])
        for name, notes in notes_by_instrument.items()
        for n in range(options.real)
    ]
    targets, timbres = [first_note(path) for _, path in picked], collections.defaultdict(list)
    patches = compare("real notes", targets, options.seconds)
    with tempfile.TemporaryDirectory() as folder:
        for (name, path), target, patch in zip(picked, targets, patches, strict=True):
            timbres[name].append(timbre_distances_db(path, target, patch, Path(folder)))
    for name, pairs in timbres.items():
        (patch_db, sine), worst = np.mean(pairs, axis=0), max(a / b for a, b in pairs)
        print(f"{name}: timbre {patch_db:.1f} dB, a sine {sine:.1f}; worst ratio {worst:.2f}")


if __name__ == "__main__":
    main()
