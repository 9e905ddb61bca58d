"""The phrase test: learn from three quarters of a performance, and play the notes of the rest.

The notes are transcribed by pYIN, so they are model-labelled. They are rendered from a MIDI file by
`vapar render`, with the model's defaults. The sampler is cut from the same three quarters.
"""

import argparse
import contextlib
import hashlib
import io
import pickle
import sys
import time
import warnings
from pathlib import Path

import mido
import numpy as np
import soundfile

from harness import data, phrase_scores
from harness.measures import RATE_HZ, load
from vapar.cli import main as run_vapar

PERFORMANCES = ("violin_bach_allegro", "bach10_violin", "bach10_clarinet", "bach10_sax")
MIDI_TICKS_PER_S = 960  # at mido's default tempo and resolution


def vapar(*words: object) -> None:
    """Run a command quietly, and exit if it fails."""
    with contextlib.redirect_stdout(io.StringIO()):
        if run_vapar([*map(str, words)]):
            sys.exit(1)


def prepare(name: str, folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Write the training sound, and return the real passage, its notes and the sampler's render.

    `name` is a folder under `phrases/`, whose files are joined, or one file there.
    """
    if not (cached := folder / "passage.pickle").exists():
        source = data.folder() / "phrases" / name
        files = sorted(source.glob("*.flac")) if source.is_dir() else [source]
        sound = np.concatenate([load(file) for file in files])
        training, real = np.split(sound, [3 * len(sound) // 4])
        folder.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / "training.wav", training, RATE_HZ, "FLOAT")
        notes = phrase_scores.transcribe(real)
        sampled = phrase_scores.sample(training, phrase_scores.transcribe(training), notes)
        cached.write_bytes(pickle.dumps((real, notes, sampled)))
    return pickle.loads(cached.read_bytes())


def render(model: Path | str, notes: np.ndarray, folder: Path, *options: str) -> np.ndarray:
    """Return the notes as `vapar render` plays them: the nearest keys, in their overall tuning."""
    tuning = np.angle(np.exp(2j * np.pi * notes[:, 2]).sum()) / (2 * np.pi)
    velocities = 90 * 10 ** ((notes[:, 3] - np.median(notes[:, 3])) / 40)
    timed = []
    for (start_s, end_s, pitch, _), velocity in zip(notes, velocities.clip(1, 127), strict=True):
        key = round(pitch - tuning)
        timed += [(round(start_s * MIDI_TICKS_PER_S), key, round(velocity))]
        timed += [(round(end_s * MIDI_TICKS_PER_S), key, 0)]
    timed.sort(key=lambda event: (event[0], event[2]))
    deltas = np.diff([tick for tick, _, _ in timed], prepend=0)
    messages = [
        mido.Message("note_on", note=key, velocity=velocity, time=int(delta))
        for delta, (_, key, velocity) in zip(deltas, timed, strict=True)
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(messages)]).save(folder / "score.mid")
    output, tune = folder / "rendered.wav", f"tune_cents={100 * tuning:.2f}"
    vapar("render", folder / "score.mid", "-o", output, "--patch", model, "--set", tune, *options)
    return load(output)


def table_row(name: str, real: np.ndarray, notes: np.ndarray, *renders: np.ndarray) -> str:
    """Return the measures of the sampler's render and of Vapar's, as a row of the table."""
    sampled, played = renders
    distances = [phrase_scores.performance_db(real, each) for each in (played, sampled)]
    clarities = [phrase_scores.clarity_db(each, notes) for each in (played, real)]
    cells = ["{:.2f} ({:.2f})".format(*distances), "{:.1f} ({:.1f})".format(*clarities)]
    if not len(real_joins := phrase_scores.joins(real, notes)):
        return f"| `{name}` | {' | '.join(cells)} | no joins | |"
    quartiles = np.percentile(real_joins, [25, 75], axis=0)
    blur_ms, dip_db = np.median(phrase_scores.joins(played, notes), axis=0)
    cells += [
        "{:.0f} ({:.0f} to {:.0f})".format(blur_ms, *quartiles[:, 0]),
        "{:.1f} ({:.1f} to {:.1f})".format(dip_db, *quartiles[:, 1]),
    ]
    return f"| `{name}` | {' | '.join(cells)} |"


def main() -> None:
    """Print a row of measures for each performance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the models and the renders")
    parser.add_argument("performances", nargs="*", default=PERFORMANCES)
    parser.add_argument("--steps", default="6000", help="training steps")
    parser.add_argument("--plot", type=Path, help="a PNG file for the first one's spectrograms")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| | distance, dB (sampler) | clarity, dB (real) | blur, ms (real) | dip, dB (real) |")
    print("| --- | --- | --- | --- | --- |")
    for index, name in enumerate(arguments.performances):
        # The folder's name is a hash, since training would read a family from a word such as `sax`.
        folder = arguments.folder / f"performance-{hashlib.sha256(name.encode()).hexdigest()[:24]}"
        real, notes, sampled = prepare(name, folder)
        if not (model := folder / "model.vapar").exists():
            began_s = time.monotonic()
            vapar("train", folder / "training.wav", "-o", model, "--steps", arguments.steps)
            print(f"{name} trained in {time.monotonic() - began_s:.0f} s", file=sys.stderr)
        played = render(model, notes, folder)
        print(table_row(name, real, notes, sampled, played), flush=True)
        if arguments.plot and not index:
            phrase_scores.plot({"recorded": real, "Vapar": played}, arguments.plot)


if __name__ == "__main__":
    main()
