"""`vapar resynth` beside sms-tools: on the first 5 s of every 8th note, and on whole phrases.

sms-tools is told the range of pitch, and gets the best of three windows for each sound. With
--network, the notes also go through a model that is trained here, on the other notes.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import librosa
import numpy as np
import soundfile

from harness import commands, data, measures, sms

PHRASES = ("vignesh", "singing-female", "soprano-E4", "cello-phrase", "violin-B3", "sax-phrase")


def distance_db(original: Path, copy: Path) -> float:
    return measures.log_mel_distance_db(measures.load(original), measures.load(copy))


def ours_db(original: Path, *options: object) -> float:
    commands.must("resynth", original, "-o", copy := original.with_suffix(".copy.wav"), *options)
    return distance_db(original, copy)


def theirs_db(python: str, original: Path, lowest_hz: float, highest_hz: float) -> float:
    def copy(periods: int) -> Path:
        made = original.with_suffix(f".{periods}.wav")
        words = python, sms.__file__, original, made
        subprocess.run(list(map(str, (*words, lowest_hz, highest_hz, periods))), check=True)
        return made

    with ThreadPoolExecutor() as pool:
        return min(distance_db(original, made) for made in pool.map(copy, (4, 6, 8)))


def excerpt(path: Path, folder: str, seconds: int | None = None) -> Path:
    sound, rate_hz = soundfile.read(path)
    soundfile.write(
        own := Path(folder, f"{path.stem}.wav"),
        sound[: seconds and seconds * rate_hz],
        rate_hz,
        "FLOAT",
    )
    return own


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", help="a Python that has sms-tools and soundfile")
    parser.add_argument("--network", action="store_true")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for instrument in ("violin_iowa", "cello"):
            notes = data.notes(instrument)
            scored = {excerpt(path, folder, 5): librosa.midi_to_hz(key) for path, key in notes[::8]}
            theirs = np.mean([theirs_db(chosen.peer_python, x, hz, hz) for x, hz in scored.items()])
            ours = np.mean(list(map(ours_db, scored)))
            line = f"{instrument}: {ours:.2f} dB, sms-tools {theirs:.2f}"
            if chosen.network:
                others = (path for number, (path, _) in enumerate(notes) if number % 8)
                commands.must("train", *others, "-o", model := Path(folder, "model.vapar"))
                line += f", network {np.mean([ours_db(x, '--model', model) for x in scored]):.2f}"
            print(line, flush=True)
        for name in PHRASES:
            phrase = excerpt(data.folder() / "phrases" / f"{name}.wav", folder)
            hz = librosa.pyin(measures.load(phrase), fmin=60, fmax=1_200, sr=measures.RATE_HZ)[0]
            theirs = theirs_db(chosen.peer_python, phrase, *np.nanpercentile(hz, [1, 99]))
            print(f"{name}: {ours_db(phrase):.2f} dB, sms-tools {theirs:.2f}", flush=True)


if __name__ == "__main__":
    main()
