"""Compare generated notes with real ones: timbre, motion, attack, noise, wander and dynamics."""

import argparse
import warnings
from pathlib import Path

import numpy as np

from harness import data, descriptors, omitted_pitches
from harness.measures import load

DESCRIPTORS = {
    "motion, dB": lambda sound, _: descriptors.spectral_variation_db(sound),
    "attack, ms": lambda sound, _: descriptors.attack_ms(sound),
    "harmonics to noise, dB": descriptors.harmonic_to_noise_db,
    "pitch wander, cents": descriptors.pitch_deviation_cents,
}
INSTRUMENTS = ("violin_vibrato", "cello", "flute", "clarinet", "oboe", "trumpet_dynamics", "voice")
MIN_NOTES = 48
# The MIDI velocity for each dynamic mark in the names of the cello's files.
VELOCITIES = {"p": 30, "mp": 64, "mf": 100, "f": 127}


def render_notes(patch: str | Path, pitches: list[float]) -> list[tuple[np.ndarray, float]]:
    """Return (sound, key) for each pitch, repeated with new seeds to at least MIN_NOTES notes."""
    pitches = pitches * -(-MIN_NOTES // len(pitches))
    return [
        (omitted_pitches.render_note(patch, pitch, seed), round(pitch))
        for seed, pitch in enumerate(pitches)
    ]


def compare(instrument: str, model: Path) -> None:
    """Print each descriptor for real notes, the model's omitted pitches and the factory patch."""
    real = [(load(path), pitch) for path, pitch in data.notes(instrument)]
    unseen = [(sound, pitch) for sound, pitch in real if round(pitch) % 4 == 0]
    generated = render_notes(model, [pitch for _, pitch in unseen])
    factory = render_notes(
        omitted_pitches.FACTORY_PATCHES[instrument], [pitch for _, pitch in real]
    )
    distances = [
        descriptors.timbre_distance_db(real_sound, generated_sound)
        for (real_sound, _), (generated_sound, _) in zip(
            unseen * MIN_NOTES, generated, strict=False
        )
    ]
    print(f"{instrument}: timbre {np.mean(distances):.2f} dB on {len(unseen)} omitted notes")
    for name, measure in DESCRIPTORS.items():
        low, middle, high = np.percentile([measure(*note) for note in real], [10, 50, 90])
        medians = [np.median([measure(*note) for note in notes]) for notes in (generated, factory)]
        generated_text, factory_text = (
            f"{m:.2f}{'' if low <= m <= high else ' OUTSIDE'}" for m in medians
        )
        print(
            f"  {name}: real {low:.2f} / {middle:.2f} / {high:.2f}; "
            f"at omitted pitches {generated_text}; "
            f"factory patch {factory_text}",
            flush=True,
        )


def report_cello_dynamics(model: Path) -> None:
    """Print the spectral centroid at each dynamic, for real and for generated notes."""
    notes = omitted_pitches.notes("cello", omitted=True)
    for mark, velocity in VELOCITIES.items():
        marked = [(path, pitch) for path, pitch in notes if f"_{mark}_" in path.name]
        real = [descriptors.centroid_hz(load(path)) for path, _ in marked]
        generated = [
            descriptors.centroid_hz(
                omitted_pitches.render_note(model, pitch, round(pitch), velocity)
            )
            for _, pitch in marked
        ]
        print(
            f"  centroid at {mark}, velocity {velocity}: real {np.mean(real):.0f} Hz, "
            f"generated {np.mean(generated):.0f} Hz"
        )


def main() -> None:
    """Train or load each instrument's model, and compare its notes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="a folder to keep the trained models in")
    parser.add_argument("instruments", nargs="*", default=INSTRUMENTS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for instrument in options.instruments:
        compare(instrument, model := omitted_pitches.train_model(instrument, options.models))
        if instrument == "cello":
            report_cello_dynamics(model)


if __name__ == "__main__":
    main()
