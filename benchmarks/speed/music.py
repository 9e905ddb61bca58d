"""Time `vapar render` on three pieces beside FluidSynth, in alternating rounds.

Each program writes a 24-bit WAV with its reverb on. Its start is taken off: the time for the same
file with only each staff's first note. On Debian: `apt install fluidsynth timgm6mb-soundfont`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import pieces
from harness.other_synthesizers import SOUND_FONT
from harness.throughput import RATE_HZ, command_cpu_s

SECONDS = 150
VAPAR = [sys.executable, "-m", "vapar.cli", "render", "a.mid", "-o", "a.wav"]
FLUIDSYNTH = f"fluidsynth -ni -C 0 -r {RATE_HZ} -O s24 -T wav -F a.wav {SOUND_FONT} a.mid".split()


def midi_file(staves: list[pieces.Staff], one_port: bool) -> bytes:
    """Return a piece's file."""
    with tempfile.TemporaryDirectory() as folder:
        return pieces.export(Path(folder, "a.mid"), staves, one_port).read_bytes()


def playing_cpu_s(command: list[str], staves: list[pieces.Staff]) -> float:
    """Return a program's CPU time for a piece, less that of its start."""
    beginning = [staff._replace(notes=staff.notes[:1], pedal_s=()) for staff in staves]
    whole_s, start_s = (
        command_cpu_s(command, {"a.mid": midi_file(each, command is FLUIDSYNTH)})
        for each in (staves, beginning)
    )
    return whole_s - start_s


def main() -> None:
    """Print a table row for each piece."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pieces", nargs="*", default=list(pieces.PIECES))
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    print("| piece | notes | Vapar, CPU-s | FluidSynth | ratio (range) |\n" + "| --- " * 5 + "|")
    for name in options.pieces:
        staves = pieces.PIECES[name](SECONDS)
        playing_cpu_s(VAPAR, pieces.PIECES[name](4))  # A first run compiles, and is not counted.
        rounds = range(options.rounds)
        times_s = np.array(
            [[playing_cpu_s(c, staves) for c in (VAPAR, FLUIDSYNTH)] for _ in rounds]
        )
        ratios, (vapar_s, fluidsynth_s) = times_s[:, 0] / times_s[:, 1], np.median(times_s, axis=0)
        print(
            f"| {name} | {sum(len(staff.notes) for staff in staves):,} | {vapar_s:.2f} | "
            f"{fluidsynth_s:.2f} | {np.median(ratios):.2f} "
            f"({min(ratios):.2f} to {max(ratios):.2f}) |",
            flush=True,
        )


if __name__ == "__main__":
    main()
