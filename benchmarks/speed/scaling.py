"""Measure the time and peak memory of each long command, on a usual input and a tenfold one.

The input is ten times as long. In the case `voices`, `render` gets ten times as many notes at once.
"""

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
DRUM_CHANNEL = 9


def write_singing(folder: Path, scale: float) -> Path:
    """Write a looped phrase that lasts `scale` times USUAL_S, and return its path."""
    sound, rate_hz = soundfile.read(data.folder() / "phrases" / "singing-female.wav")
    with soundfile.SoundFile(path := folder / f"{scale}.wav", "w", rate_hz, 1) as file:
        while (missing_frames := round(scale * USUAL_S * rate_hz) - file.frames) > 0:
            file.write(sound[:missing_frames])
    return path


def write_chords(folder: Path, scale: float, parts: int = 1) -> Path:
    """Write a MIDI file of six-note chords that lasts `scale` times USUAL_S. Return its path."""
    file = mido.MidiFile()
    for channel in [channel for channel in range(16) if channel != DRUM_CHANNEL][:parts]:
        track = file.add_track()
        for beat in range(round(2 * scale * USUAL_S)):
            notes = [{"note": 55 + (5 * beat + 4 * n) % 24, "channel": channel} for n in range(6)]
            track.extend(mido.Message("note_on", **note) for note in notes)
            track.extend(mido.Message("note_off", **n, time=480 * (n is notes[0])) for n in notes)
    file.save(path := folder / f"{scale}-{parts}.mid")
    return path


def write_parts(folder: Path, scale: float) -> Path:
    """Write a MIDI file in which `scale` parts play the chords for USUAL_S. Return its path."""
    return write_chords(folder, 1, round(scale))


def copy_notes(folder: Path, scale: float) -> Path:
    """Return a new folder that holds `scale` copies of the flute's recordings."""
    for copy in range(round(scale)):
        shutil.copytree(data.folder() / "notes" / "flute", folder / str(scale) / str(copy))
    return folder / str(scale)


INPUTS: dict[str, Callable[[Path, float], Path]] = {
    "render": write_chords,
    "voices": write_parts,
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
            command = [
                *VAPAR_COMMAND,
                *(["render", "--voices=256"] if name == "voices" else [name]),
            ]
            # A first run compiles, and is not counted.
            commands.time_and_peak_mb(
                *command, usual, "-o", out, *["--steps=1"] * (name == "train")
            )
            (usual_s, usual_mb), (long_s, long_mb) = (
                commands.time_and_peak_mb(*command, path, "-o", out) for path in (usual, tenfold)
            )
        print(
            f"| `{name}` | {usual_s:.1f} s, {usual_mb:.0f} MB | {long_s:.1f} s, {long_mb:.0f} MB | "
            f"{long_s / usual_s:.1f} | {long_mb / usual_mb:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
