"""Write random FM notes to a folder, as more to train the spectral models on."""

import argparse
from pathlib import Path

import numpy as np

from ... import audio
from ...analysis.timing import RATE_HZ
from .. import frames, genes

_NOTES, _SIZE = 120, 3 << 15


def write(folder: Path) -> None:
    random = np.random.default_rng(0)
    patches, pitches = genes.draw(_NOTES, random)[0], random.uniform(36, 90, _NOTES)
    middle_s = np.array([_SIZE / 2 / RATE_HZ])
    made = frames.of_patches(genes.settings(patches, pitches), pitches, middle_s, 1.8, _SIZE)
    folder.mkdir(parents=True, exist_ok=True)
    for number, sound in enumerate(made[:, 0]):
        with audio.writing(folder / f"fm-{number:03}.flac", RATE_HZ, 1) as file:
            file.write(0.5 * sound / np.abs(sound).max())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write(parser.parse_args().folder)
