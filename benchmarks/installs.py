"""Install the last commit from a wheel and from a git URL, with no extras, and play it."""

import subprocess
import sys
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

CHECKOUT = Path(__file__).resolve().parent.parent


def run(folder: Path, *command: object) -> None:
    """Run a program in `folder`, and exit with its output if it fails."""
    process = subprocess.run(
        [str(word) for word in command], cwd=folder, capture_output=True, text=True
    )
    if process.returncode:
        sys.exit(f"{command} failed:\n{process.stdout}{process.stderr}")


def check_install(name: str, source: object, folder: Path) -> None:
    """Install `source` into a new environment, and check that `render` and `play` make sound."""
    run(folder, sys.executable, "-m", "venv", name)
    scripts = folder / name / "bin"
    run(folder, scripts / "pip", "install", source)
    assert not list(scripts.parent.glob("lib/*/site-packages/torch"))
    run(folder, scripts / "vapar", "render", "note.mid", "-o", "rendered.wav")
    run(folder, scripts / "vapar", "play", "--demo", "--osc-port", 0, "--record", "played.wav")
    for result in ("rendered", "played"):
        peak = np.abs(soundfile.read(folder / f"{result}.wav")[0]).max()
        assert peak > 0.01
        print(f"{name}: {result} the violin, with a peak of {peak:.2f}", flush=True)


def main() -> None:
    """Build a wheel of the last commit, and check both ways to install."""
    with tempfile.TemporaryDirectory() as name:
        folder, url = Path(name), f"git+{CHECKOUT.as_uri()}"
        notes = [mido.Message("note_on", note=69), mido.Message("note_off", note=69, time=960)]
        mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save(folder / "note.mid")
        run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", url)
        check_install("wheel", next(folder.glob("vapar-*.whl")), folder)
        check_install("git", url, folder)


if __name__ == "__main__":
    main()
