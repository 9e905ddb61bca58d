"""Generated notes beside real ones: timbre, motion, attack, noise, wander and dynamics."""

import argparse
import warnings
from pathlib import Path

import numpy as np

from harness import data, descriptors, omitted
from harness.measures import load

TRAITS = {
    "motion, dB": lambda sound, _: descriptors.spectral_variation_db(sound),
    "attack, ms": lambda sound, _: descriptors.attack_ms(sound),
    "harmonics to noise, dB": descriptors.harmonic_to_noise_db,
    "pitch wander, cents": descriptors.pitch_deviation_cents,
}
FEWEST_NOTES = 48
VELOCITIES = {"p": 30, "mp": 64, "mf": 100, "f": 127}


def takes(patch: str | Path, pitches: list[float]) -> list[tuple[np.ndarray, float]]:
    pitches = pitches * -(-FEWEST_NOTES // len(pitches))
    return [(omitted.play(patch, pitch, seed), round(pitch)) for seed, pitch in enumerate(pitches)]


def compare(instrument: str, model: Path) -> None:
    real = [(load(path), pitch) for path, pitch in data.notes(instrument)]
    unseen = [(sound, pitch) for sound, pitch in real if round(pitch) % 4 == 0]
    made = takes(model, [pitch for _, pitch in unseen])
    factory = takes(omitted.FACTORY[instrument], [pitch for _, pitch in real])
    distances = [
        descriptors.timbre_distance_db(a[0], b[0])
        for a, b in zip(unseen * FEWEST_NOTES, made, strict=False)
    ]
    print(f"{instrument}: timbre {np.mean(distances):.2f} dB on {len(unseen)} omitted notes")
    for name, measure in TRAITS.items():
        low, middle, high = np.percentile([measure(*note) for note in real], [10, 50, 90])
        medians = [np.median([measure(*note) for note in notes]) for notes in (made, factory)]
        ours, shipped = (f"{m:.2f}{'' if low <= m <= high else ' OUTSIDE'}" for m in medians)
        print(
            f"  {name}: real {low:.2f} / {middle:.2f} / {high:.2f}; at omitted pitches {ours}; "
            f"factory patch {shipped}",
            flush=True,
        )


def cello_dynamics(model: Path) -> None:
    notes = omitted.notes("cello", omitted=True)
    for mark, velocity in VELOCITIES.items():
        own = [(path, pitch) for path, pitch in notes if f"_{mark}_" in path.name]
        real = [descriptors.centroid_hz(load(path)) for path, _ in own]
        made = [descriptors.centroid_hz(omitted.play(model, p, round(p), velocity)) for _, p in own]
        print(
            f"  centroid at {mark}, velocity {velocity}: real {np.mean(real):.0f} Hz, "
            f"generated {np.mean(made):.0f} Hz"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a folder to keep the trained models in")
    parser.add_argument("instruments", nargs="*", default=list(omitted.FACTORY))
    chosen = parser.parse_args()
    warnings.simplefilter("ignore")
    for instrument in chosen.instruments:
        compare(instrument, model := omitted.model(instrument, chosen.models))
        if instrument == "cello":
            cello_dynamics(model)


if __name__ == "__main__":
    main()
