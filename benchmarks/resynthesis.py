"""`vapar resynth` on the first 5 s of every 8th note, plain and through a network.

The network is trained here, on the other notes.
"""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from harness import data, measures
from vapar.cli import main as vapar


def run(*arguments: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        if vapar([str(argument) for argument in arguments]):
            raise SystemExit(1)


def distance_db(note: Path, folder: Path, *options: object) -> float:
    original, copy = folder / f"{note.stem}.wav", folder / f"{note.stem}.copy.wav"
    sound, rate_hz = soundfile.read(note)
    soundfile.write(original, sound[: 5 * rate_hz], rate_hz, "FLOAT")
    run("resynth", original, "-o", copy, *options)
    return measures.log_mel_distance_db(measures.load(original), measures.load(copy))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instruments", nargs="*", default=["violin_iowa", "cello"])
    for instrument in parser.parse_args().instruments:
        notes = [path for path, _ in data.notes(instrument)]
        scored = notes[::8]
        with tempfile.TemporaryDirectory() as name:
            folder, model = Path(name), Path(name, "model.vapar")
            plain = np.mean([distance_db(note, folder) for note in scored])
            run("train", *(note for note in notes if note not in scored), "-o", model)
            through = np.mean([distance_db(note, folder, "--model", model) for note in scored])
        print(f"{instrument}: {plain:.2f} dB plain, {through:.2f} dB through the network")


if __name__ == "__main__":
    main()
