"""Write random FM notes to a folder, as more to train the spectral models on."""

import argparse
from pathlib import Path

import numpy as np

from ....base import audio
from ...analysis.timing import RATE_HZ
from .. import frames, param_vector

_NOTES, _SIZE = 120, 3 << 15


def write_notes(folder: Path) -> None:
    random = np.random.default_rng(0)
    patches, pitches = param_vector.draw_random(_NOTES, random)[0], random.uniform(36, 90, _NOTES)
    middle_s = np.array([_SIZE / 2 / RATE_HZ])
    made = frames.render_patches(
        param_vector.to_settings(patches, pitches), pitches, middle_s, 1.8, _SIZE
    )
    folder.mkdir(parents=True, exist_ok=True)
    for number, sound in enumerate(made[:, 0]):
        with audio.open_writer(folder / f"fm-{number:03}.flac", RATE_HZ, 1) as file:
            file.write(0.5 * sound / np.abs(sound).max())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_notes(parser.parse_args().folder)
