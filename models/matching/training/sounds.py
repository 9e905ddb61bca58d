"""Write random FM notes to a folder, as extra training data for the spectral models."""

import argparse
from pathlib import Path

import numpy as np

from ....base import audio
from ...analysis.timing import RATE_HZ
from .. import frames, param_vector

_NOTE_COUNT = 120
_NOTE_SAMPLES = 3 << 15  # about 2 s
_HELD_S = 1.8


def write_notes(folder: Path) -> None:
    """Write the notes as FLAC files that peak at half of full scale. The seed is fixed."""
    rng = np.random.default_rng(0)
    vectors, _ = param_vector.draw_random(_NOTE_COUNT, rng)
    pitches = rng.uniform(36, 90, _NOTE_COUNT)
    settings = param_vector.to_settings(vectors, pitches)
    centre_s = np.array([_NOTE_SAMPLES / 2 / RATE_HZ])  # Each note is rendered as one long frame.
    notes = frames.render_patches(settings, pitches, centre_s, _HELD_S, _NOTE_SAMPLES)
    folder.mkdir(parents=True, exist_ok=True)
    for number, sound in enumerate(notes[:, 0]):
        with audio.open_writer(folder / f"fm-{number:03}.flac", RATE_HZ, 1) as file:
            file.write(0.5 * sound / np.abs(sound).max())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_notes(parser.parse_args().folder)
