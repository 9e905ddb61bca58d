"""Train models without the MIDI notes that are divisible by 4, and render notes with them."""

import contextlib
import io
import sys
from pathlib import Path

import numpy as np

from harness import data
from harness.measures import RATE_HZ
from vapar.cli import main as run_vapar
from vapar.engine import Engine

# The factory patch that was trained on each folder of recordings.
FACTORY_PATCHES = {
    "violin_vibrato": "violin",
    **{name: name.replace("_", "-") for name in ("cello", "double_bass", "erhu")},
    **{name: name for name in ("flute", "clarinet", "oboe", "bassoon", "shehnai")},
    **{"sax_alto": "alto-sax", "sax_tenor": "tenor-sax", "trumpet_dynamics": "trumpet"},
    **{name: name for name in ("horn", "trombone", "tuba", "voice", "harmonium")},
}
DECAYING_PATCHES = {
    **{"guitar_nylon": "nylon-guitar", "bass_electric": "electric-bass"},
    **{name: name for name in ("piano", "harp", "sitar", "marimba", "vibraphone")},
    "tubular_bells": "tubular-bells",
}
HELD_S = 2.5


def notes(instrument: str, omitted: bool) -> list[tuple[Path, float]]:
    """Return the file and pitch of each omitted note, or else of each training note."""
    return [note for note in data.notes(instrument) if (round(note[1]) % 4 == 0) == omitted]


def train_model(instrument: str, folder: Path) -> Path:
    """Return the path of the instrument's model in `folder`, training it first if it is missing."""
    path = folder / f"{instrument}.vapar"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        files = [str(file) for file, _ in notes(instrument, omitted=False)]
        with contextlib.redirect_stdout(io.StringIO()):
            if run_vapar(["train", *files, "-o", str(path), "--hold-out", "0"]):
                sys.exit(1)
    return path


def render_note(
    patch: str | Path, pitch: float, seed: int, velocity: float = 100, **settings: float
) -> np.ndarray:
    """Return a mono note at the nearest key, held for HELD_S and then released for a second."""
    engine = Engine(patch, seed=seed)
    for name, value in settings.items():
        engine.set(name, value)
    engine.note_on(round(pitch), velocity)
    engine.note_off(round(pitch), delay_s=HELD_S)
    return engine.render(round((HELD_S + 1) * RATE_HZ)).mean(axis=1)
