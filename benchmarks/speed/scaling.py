"""Measure the time and peak memory of each long command, on a usual input and a tenfold one."""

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


def write_singing(folder: Path, scale: float) -> Path:
    """Write a looped phrase that lasts `scale` times USUAL_S, and return its path."""
    sound, rate_hz = soundfile.read(data.folder() / "phrases" / "singing-female.wav")
    with soundfile.SoundFile(path := folder / f"{scale}.wav", "w", rate_hz, 1) as file:
        while (missing_frames := round(scale * USUAL_S * rate_hz) - file.frames) > 0:
            file.write(sound[:missing_frames])
    return path


def write_chords(folder: Path, scale: float) -> Path:
    """Write a MIDI file of six-note chords that lasts `scale` times USUAL_S. Return its path."""
    track = mido.MidiTrack()
    for beat in range(round(2 * scale * USUAL_S)):
        keys = [55 + (5 * beat + 4 * n) % 24 for n in range(6)]
        track.extend(mido.Message("note_on", note=key) for key in keys)
        track.extend(mido.Message("note_off", note=k, time=480 * (k == keys[0])) for k in keys)
    mido.MidiFile(tracks=[track]).save(path := folder / f"{scale}.mid")
    return path


def copy_notes(folder: Path, scale: float) -> Path:
    """Return a new folder that holds `scale` copies of the flute's recordings."""
    for copy in range(round(scale)):
        shutil.copytree(data.folder() / "notes" / "flute", folder / str(scale) / str(copy))
    return folder / str(scale)


INPUTS: dict[str, Callable[[Path, float], Path]] = {
    "render": write_chords,
    **dict.fromkeys(("follow", "resynth", "fx"), write_singing),
    "train": copy_notes,
}


def main() -> None:
    """Print one table row for each command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=list(INPUTS))
    for name in parser.parse_args().commands:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "out.vapar" if name == "train" else "out.wav")
            usual, tenfold = (INPUTS[name](Path(folder), scale) for scale in (1, 10))
            # A first run compiles, and is not counted.
            commands.time_and_peak_mb(
                *VAPAR_COMMAND, name, usual, "-o", out, *["--steps=1"] * (name == "train")
            )
            (usual_s, usual_mb), (long_s, long_mb) = (
                commands.time_and_peak_mb(*VAPAR_COMMAND, name, path, "-o", out)
                for path in (usual, tenfold)
            )
        print(
            f"| `{name}` | {usual_s:.1f} s, {usual_mb:.0f} MB | {long_s:.1f} s, {long_mb:.0f} MB | "
            f"{long_s / usual_s:.1f} | {long_mb / usual_mb:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
