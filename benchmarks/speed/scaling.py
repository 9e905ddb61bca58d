"""The time and peak memory of each long command, at a usual input and at ten times as much."""

import argparse
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import mido
import soundfile

from harness import commands, data
from harness.player import VAPAR_COMMAND

USUAL_S = 120


def singing(folder: Path, times: float) -> Path:
    sound, rate_hz = soundfile.read(data.folder() / "phrases" / "singing-female.wav")
    with soundfile.SoundFile(path := folder / f"{times}.wav", "w", rate_hz, 1) as file:
        while (left := round(times * USUAL_S * rate_hz) - file.frames) > 0:
            file.write(sound[:left])
    return path


def chords(folder: Path, times: float) -> Path:
    track = mido.MidiTrack()
    for beat in range(round(2 * times * USUAL_S)):
        keys = [55 + (5 * beat + 4 * n) % 24 for n in range(6)]
        track.extend(mido.Message("note_on", note=key) for key in keys)
        track.extend(mido.Message("note_off", note=k, time=480 * (k == keys[0])) for k in keys)
    mido.MidiFile(tracks=[track]).save(path := folder / f"{times}.mid")
    return path


def notes(folder: Path, times: float) -> Path:
    for copy in range(round(times)):
        shutil.copytree(data.folder() / "notes" / "flute", folder / str(times) / str(copy))
    return folder / str(times)


INPUTS: dict[str, Callable[[Path, float], Path]] = {
    "render": chords,
    **dict.fromkeys(("follow", "resynth", "fx"), singing),
    "train": notes,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=list(INPUTS))
    for name in parser.parse_args().commands:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "out.vapar" if name == "train" else "out.wav")
            usual, tenfold = (INPUTS[name](Path(folder), times) for times in (1, 10))
            commands.cost(
                *VAPAR_COMMAND, name, usual, "-o", out, *["--steps=1"] * (name == "train")
            )  # compiles
            (usual_s, usual_mb), (long_s, long_mb) = (
                commands.cost(*VAPAR_COMMAND, name, given, "-o", out) for given in (usual, tenfold)
            )
        print(
            f"| `{name}` | {usual_s:.1f} s, {usual_mb:.0f} MB | {long_s:.1f} s, {long_mb:.0f} MB | "
            f"{long_s / usual_s:.1f} | {long_mb / usual_mb:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
