"""Compare Vapar and a sampler with real plucked and struck notes, at keys that neither was given.

Every third key of a folder is omitted, with all its takes. Vapar holds each omitted key for 4 s,
with the model's defaults. The sampler resamples the nearest kept note of the same dynamic. The
first 2 s from each onset are compared by log-mel distance at equal power, and by the level at
0.5, 1 and 1.5 s. The last columns compare the frequencies of a string's first 15 partials.
"""

import argparse
import csv
import warnings
from pathlib import Path
from typing import NamedTuple

import librosa
import numpy as np

from harness import commands, data
from harness.measures import RATE_HZ, load, log_mel_distance_db
from vapar.base.units import midi_to_hz
from vapar.engine import Engine
from vapar.models.decaying import file
from vapar.models.training import corpus
from vapar.models.training.decaying import analysis, trainer

STRINGS = ("guitar_nylon", "harp", "bass_electric", "sitar", "piano", "cello_pizzicato")
DECAYING = (*STRINGS, "marimba", "vibraphone", "tubular_bells")
HELD_S, COMPARED_S, DECAY_TIMES_S = 4.0, 2.0, np.array([0.5, 1, 1.5])
PARTIALS = 15
# These velocities play the softest dynamic, a dynamic of 0 dB and the loudest. The softest is at
# most SOFT_DB, and the loudest at least LOUD_DB.
VELOCITIES, SOFT_DB, LOUD_DB = (30, 100, 127), -8.0, 3.0


class Take(NamedTuple):
    """One row of a folder's `notes.csv`."""

    path: Path
    key: int
    layer: str  # the dynamic, as the table names it


def read_takes(instrument: str) -> list[Take]:
    """Return a folder's notes."""
    folder = data.folder() / "notes" / instrument
    with (folder / "notes.csv").open() as table:
        rows = list(csv.DictReader(table))
    return [Take(folder / row["file"], int(row["midi"]), row["dynamic"]) for row in rows]


def train_model(kept: list[Take], path: Path) -> None:
    """Train a model on the kept notes, unless `path` already holds one."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        commands.run_or_exit("train", *(take.path for take in kept), "-o", path, "--hold-out", 0)


def layer_velocities(kept: list[Take], model: Path) -> dict[str, float]:
    """Return the velocity that plays the mean dynamic which training finds in each layer."""
    if len({take.layer for take in kept}) == 1:
        return {}
    notes = {take.path: analysis.analyse(*corpus.read(take.path), "")[:1] for take in kept}
    found_db, layers = np.array(trainer.dynamics_db(notes)), np.array([t.layer for t in kept])
    softest_db, loudest_db = file.load(model).dynamic_range_db
    dynamics_db = min(softest_db, SOFT_DB), 0, max(loudest_db, LOUD_DB)
    return {
        layer: float(np.interp(found_db[layers == layer].mean(), dynamics_db, VELOCITIES))
        for layer in set(layers)
    }


def vapar_note(model: Path, key: int, velocity: float, seed: int) -> np.ndarray:
    """Return a little more than the compared part of a held note, in mono."""
    engine = Engine(model, seed=seed)
    engine.note_on(key, velocity)
    engine.note_off(key, delay_s=HELD_S)
    return engine.render(round((COMPARED_S + 0.1) * RATE_HZ)).mean(axis=1)


def sampler_note(kept: list[Take], wanted: Take) -> np.ndarray:
    """Return the nearest kept note, resampled. It has the wanted dynamic if one is as near."""
    nearest = min(kept, key=lambda take: (abs(take.key - wanted.key), take.layer != wanted.layer))
    rate_hz = RATE_HZ * 2 ** ((wanted.key - nearest.key) / 12)
    return librosa.resample(load(nearest.path), orig_sr=rate_hz, target_sr=RATE_HZ)


def from_onset(sound: np.ndarray) -> np.ndarray:
    """Return COMPARED_S of a note, from the first sample that has a tenth of its peak."""
    return sound[np.argmax(np.abs(sound) > np.abs(sound).max() / 10) :][: int(COMPARED_S * RATE_HZ)]


def distance_db(real: np.ndarray, played: np.ndarray) -> float:
    """Return the log-mel distance of two notes at equal power."""
    played = librosa.util.fix_length(played, size=len(real))
    return log_mel_distance_db(real, played * real.std() / played.std())


def decay_db(note: np.ndarray) -> np.ndarray:
    """Return the level at DECAY_TIMES_S, relative to the peak and at least -60 dB."""
    level = librosa.feature.rms(y=note, frame_length=2048, hop_length=512)[0]
    later = np.interp(DECAY_TIMES_S * RATE_HZ / 512, np.arange(len(level)), level, right=0)
    return 20 * np.log10(np.maximum(later / level.max(), 1e-3))


def partials_hz(note: np.ndarray, key: int) -> np.ndarray:
    """Return a string's first partials, each sought a step above the last. NaN marks no peak."""
    excerpt, size = note[:RATE_HZ], 1 << 20
    level_db = 20 * np.log10(np.abs(np.fft.rfft(excerpt * np.hanning(len(excerpt)), size)) + 1e-9)
    f0_bins = midi_to_hz(float(key)) * size / RATE_HZ
    found, last, step = np.full(PARTIALS, np.nan), 0.0, f0_bins
    for index in range(PARTIALS):
        first, end = (round(last + step + side * f0_bins / 5) for side in (-1, 1))
        if end > 16_000 * size / RATE_HZ:
            break
        peak = first + level_db[first:end].argmax()
        if level_db[peak] > np.median(level_db[first:end]) + 15:
            step = max(f0_bins, (step + peak - last) / 2)
            found[index], last = peak * RATE_HZ / size, peak
        else:
            last += step
    return found


def compare(instrument: str, folder: Path, first_omitted: int) -> np.ndarray:
    """Print a folder's row. Return Vapar's and the sampler's distances, then their decay errors."""
    takes = read_takes(instrument)
    omitted_keys = sorted({take.key for take in takes})[first_omitted::3]
    kept = [take for take in takes if take.key not in omitted_keys]
    train_model(kept, model := folder / f"{instrument}-{first_omitted}.vapar")
    velocities, rows, cents = layer_velocities(kept, model), [], []
    for seed, take in enumerate(take for take in takes if take.key in omitted_keys):
        real = from_onset(load(take.path))
        vapar = vapar_note(model, take.key, velocities.get(take.layer, VELOCITIES[1]), seed)
        both = from_onset(vapar), from_onset(sampler_note(kept, take))
        decay_errors_db = [np.abs(decay_db(each) - decay_db(real)).mean() for each in both]
        rows.append([*(distance_db(real, each) for each in both), *decay_errors_db])
        cents.append(1200 * np.log2(partials_hz(both[0], take.key) / partials_hz(real, take.key)))
    errors = np.array(cents)
    medians = (np.nanmedian(np.abs(each)) for each in (errors, errors[:, 1:] - errors[:, :1]))
    columns = [f"{value:.2f}" for value in np.mean(rows, axis=0)]
    columns += [f"{median:.1f}" for median in medians] if instrument in STRINGS else ["", ""]
    print(f"| `{instrument}` | {len(rows)} | {' | '.join(columns)} |", flush=True)
    return np.mean(rows, axis=0)


def main() -> None:
    """Train or load each folder's model, and print the table and the count of wins."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a folder to keep the trained models in")
    parser.add_argument("instruments", nargs="*", default=DECAYING)
    parser.add_argument(
        "--first", type=int, choices=range(3), default=1, help="index of the first omitted key"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        "| folder | omitted notes | distance, dB | sampler, dB | decay error, dB | sampler, dB "
        "| partials, cents | relative to the first, cents |"
    )
    print("| --- " * 8 + "|")
    rows = np.array([compare(name, options.models, options.first) for name in options.instruments])
    print(f"| mean | | {' | '.join(f'{value:.2f}' for value in rows.mean(axis=0))} | | |\n")
    print(f"Vapar is nearer than the sampler on {(rows[:, 0] < rows[:, 1]).sum()} of {len(rows)}.")
    decays_well = rows[:, 2] <= np.maximum(rows[:, 3], 3)
    print(f"Its decay is within 3 dB, or as near as the sampler's, on {decays_well.sum()}.")


if __name__ == "__main__":
    main()
