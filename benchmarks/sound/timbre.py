"""Compare the timbre of Vapar and of a sampler with real notes, at pitches that neither was given.

The omitted pitches are the MIDI numbers that are divisible by 4. In a folder where all or none are,
every fourth key is omitted, and the row has an asterisk. Vapar plays the omitted note's key. The
sampler resamples the nearest kept note of the same dynamic to the omitted note's measured pitch.
"""

import argparse
import csv
import warnings
from pathlib import Path
from typing import NamedTuple

import librosa
import numpy as np

from harness import commands, data, descriptors, omitted_pitches
from harness.measures import RATE_HZ, load
from vapar.models import model_file
from vapar.models.training import corpus
from vapar.models.training.instrument import dynamics

SUSTAINED = (
    *("violin_iowa", "violin_soft", "violin_vibrato", "cello", "double_bass", "erhu"),
    *("flute", "clarinet", "clarinet_vsco", "oboe", "bassoon", "sax_alto", "sax_tenor", "shehnai"),
    *("trumpet", "trumpet_dynamics", "horn", "trombone", "tuba", "voice", "harmonium"),
)
SEEDS = 4  # Each omitted note is rendered this many times.
# These velocities play the softest dynamic, a dynamic of 0 dB and the loudest. The softest is at
# most SOFT_DB, and the loudest at least LOUD_DB.
VELOCITIES, SOFT_DB, LOUD_DB = (30, 100, 127), -8.0, 3.0


class Take(NamedTuple):
    """One row of a folder's `notes.csv`."""

    path: Path
    key: int
    pitch: float
    layer: str  # the dynamic, as the table names it


def read_takes(instrument: str) -> list[Take]:
    """Return a folder's notes. Where the measured pitch has slipped, the table's key stands in."""
    folder = data.folder() / "notes" / instrument
    takes = []
    with (folder / "notes.csv").open() as table:
        for row in csv.DictReader(table):
            pitch = float(row["measured_midi"])
            key = int(row.get("midi") or round(pitch))
            pitch = pitch if abs(pitch - key) < 1 else key
            takes.append(Take(folder / row["file"], key, pitch, row["dynamic"]))
    return takes


def train_model(kept: list[Take], path: Path, steps: int | None) -> None:
    """Train a model on the kept notes, unless `path` already holds one."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        options = ["--hold-out", 0, *(["--steps", steps] if steps else [])]
        commands.run_or_exit("train", *(take.path for take in kept), "-o", path, *options)


def layer_velocities(kept: list[Take], model: Path) -> dict[str, float]:
    """Return the velocity that plays the mean dynamic which training finds in each layer."""
    layers = {take.path: take.layer for take in kept}
    if len(set(layers.values())) == 1:
        return {}
    recordings = corpus.analyse_files(list(layers))
    notes = dynamics.assign([note for recording in recordings for note in recording.notes])
    softest_db, loudest_db = model_file.load(model).dynamic_range_db
    dynamics_db = min(softest_db, SOFT_DB), 0, max(loudest_db, LOUD_DB)
    velocities = {}
    for layer in {layers[note.path] for note in notes}:
        dynamic_db = np.mean([note.dynamic_db for note in notes if layers[note.path] == layer])
        velocities[layer] = float(np.interp(dynamic_db, dynamics_db, VELOCITIES))
    return velocities


def sampler_note(kept: list[Take], wanted: Take) -> np.ndarray:
    """Return the nearest kept note of the wanted dynamic, resampled to the wanted pitch."""
    nearest = min(kept, key=lambda t: (t.layer != wanted.layer, abs(t.pitch - wanted.pitch)))
    rate_hz = RATE_HZ * 2 ** ((wanted.pitch - nearest.pitch) / 12)
    return librosa.resample(load(nearest.path), orig_sr=rate_hz, target_sr=RATE_HZ)


def compare(instrument: str, folder: Path, steps: int | None) -> tuple[float, float, bool]:
    """Print a folder's row of the table.

    Return the timbre distance of Vapar and of the sampler, and whether Vapar's median motion lies
    between the real notes' 10th and 90th percentiles.
    """
    takes = read_takes(instrument)
    keys = sorted({take.key for take in takes})
    omitted_keys, asterisk = [key for key in keys if key % 4 == 0], ""
    if omitted_keys in ([], keys):
        omitted_keys, asterisk = keys[1::4], " *"
    kept = [take for take in takes if take.key not in omitted_keys]
    omitted = [take for take in takes if take.key in omitted_keys]
    train_model(kept, model := folder / f"{instrument}.vapar", steps)
    velocities = layer_velocities(kept, model)
    vapar, sampler, motions = [], [], []
    for index, take in enumerate(omitted):
        real, velocity = load(take.path), velocities.get(take.layer, VELOCITIES[1])
        sampler.append(descriptors.timbre_distance_db(real, sampler_note(kept, take)))
        for seed in range(index * SEEDS, (index + 1) * SEEDS):
            sound = omitted_pitches.render_note(model, take.key, seed, velocity)
            vapar.append(descriptors.timbre_distance_db(real, sound))
            motions.append(descriptors.spectral_variation_db(sound))
    real_motions = [descriptors.spectral_variation_db(load(take.path)) for take in takes]
    low, high = np.percentile(real_motions, [10, 90])
    vapar_db, sampler_db, motion_db = np.mean(vapar), np.mean(sampler), np.median(motions)
    print(
        f"| `{instrument}`{asterisk} | {len(omitted)} | {vapar_db:.2f} | {sampler_db:.2f} "
        f"| {motion_db:.2f} | {low:.2f} to {high:.2f} |",
        flush=True,
    )
    return float(vapar_db), float(sampler_db), bool(low <= motion_db <= high)


def main() -> None:
    """Train or load each folder's model, and print the table and the count of wins."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a folder to keep the trained models in")
    parser.add_argument("instruments", nargs="*", default=SUSTAINED)
    parser.add_argument("--steps", type=int, help="training steps (default: as `vapar train`)")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| folder | omitted notes | timbre, dB | sampler, dB | motion, dB | real motion, dB |")
    print("| --- " * 6 + "|")
    results = [compare(name, options.models, options.steps) for name in options.instruments]
    vapar_db, sampler_db, in_range = np.array(results).T
    print(f"| mean | | {vapar_db.mean():.2f} | {sampler_db.mean():.2f} | | |\n")
    print(f"Vapar beats the sampler on {(vapar_db < sampler_db).sum()} of {len(results)}.")
    print(f"Its motion is in the real range on {in_range.sum():.0f} of {len(results)}.")


if __name__ == "__main__":
    main()
