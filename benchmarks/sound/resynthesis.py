"""Compare `vapar resynth` with sms-tools, on the first 5 s of every 8th note and on whole phrases.

sms-tools is given the range of pitch, and gets the best of three windows for each sound. With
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

from harness import commands, data, measures, sms_tools

PHRASES = ("vignesh", "singing-female", "soprano-E4", "cello-phrase", "violin-B3", "sax-phrase")


def distance_db(original: Path, copy: Path) -> float:
    """Return the log-mel distance between two sound files."""
    return measures.log_mel_distance_db(measures.load(original), measures.load(copy))


def vapar_distance_db(original: Path, *options: object) -> float:
    """Return the distance of the copy that `vapar resynth` makes with these options."""
    commands.run_or_exit(
        "resynth", original, "-o", copy := original.with_suffix(".copy.wav"), *options
    )
    return distance_db(original, copy)


def sms_distance_db(python: str, original: Path, lowest_hz: float, highest_hz: float) -> float:
    """Return the least distance of sms-tools' copies with windows of 4, 6 and 8 periods."""

    def resynthesise(periods: int) -> Path:
        """Run sms-tools with a window of this many periods, and return the copy's path."""
        output = original.with_suffix(f".{periods}.wav")
        command = python, sms_tools.__file__, original, output
        subprocess.run(list(map(str, (*command, lowest_hz, highest_hz, periods))), check=True)
        return output

    with ThreadPoolExecutor() as pool:
        return min(distance_db(original, output) for output in pool.map(resynthesise, (4, 6, 8)))


def write_excerpt(path: Path, folder: str, seconds: int | None = None) -> Path:
    """Copy a sound file, or its first `seconds`, into `folder`. Return the new path."""
    sound, rate_hz = soundfile.read(path)
    destination = Path(folder, f"{path.stem}.wav")
    soundfile.write(destination, sound[: seconds and seconds * rate_hz], rate_hz, "FLOAT")
    return destination


def main() -> None:
    """Print both programs' distances for each instrument and each phrase."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", help="a Python that has sms-tools and soundfile")
    parser.add_argument("--network", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for instrument in ("violin_iowa", "cello"):
            notes = data.notes(instrument)
            excerpts_hz = {
                write_excerpt(path, folder, 5): float(librosa.midi_to_hz(key))
                for path, key in notes[::8]
            }
            sms_db = float(
                np.mean(
                    [
                        sms_distance_db(arguments.peer_python, path, hz, hz)
                        for path, hz in excerpts_hz.items()
                    ]
                )
            )
            vapar_db = np.mean(list(map(vapar_distance_db, excerpts_hz)))
            line = f"{instrument}: {vapar_db:.2f} dB, sms-tools {sms_db:.2f}"
            if arguments.network:
                training_notes = (path for number, (path, _) in enumerate(notes) if number % 8)
                commands.run_or_exit(
                    "train", *training_notes, "-o", model := Path(folder, "model.vapar")
                )
                network_db = np.mean(
                    [vapar_distance_db(path, "--model", model) for path in excerpts_hz]
                )
                line += f", network {network_db:.2f}"
            print(line, flush=True)
        for name in PHRASES:
            phrase = write_excerpt(data.folder() / "phrases" / f"{name}.wav", folder)
            hz = librosa.pyin(measures.load(phrase), fmin=60, fmax=1_200, sr=measures.RATE_HZ)[0]
            sms_db = sms_distance_db(arguments.peer_python, phrase, *np.nanpercentile(hz, [1, 99]))
            print(f"{name}: {vapar_distance_db(phrase):.2f} dB, sms-tools {sms_db:.2f}", flush=True)


if __name__ == "__main__":
    main()
