"""Plot a low and a high note of each factory instrument, beside the real ones."""

import argparse

import librosa
import matplotlib.pyplot as plt

from harness import data, measures, omitted_pitches
from harness.measures import RATE_HZ

PATCHES = omitted_pitches.FACTORY_PATCHES | omitted_pitches.DECAYING_PATCHES


def main() -> None:
    """Draw one row of four spectrograms for each instrument, and save the figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="the PNG file to write")
    parser.add_argument("folders", nargs="*", default=list(PATCHES), help="folders of notes")
    options = parser.parse_args()
    count = len(options.folders)
    figure, rows = plt.subplots(count, 4, figsize=(22, 3 * count), layout="tight", squeeze=False)
    for instrument, row in zip(options.folders, rows, strict=True):
        patch = PATCHES[instrument]
        notes, sounds = sorted(data.notes(instrument), key=lambda note: note[1]), {}
        for path, pitch in (notes[len(notes) // 5], notes[-len(notes) // 8]):
            sounds[f"{patch}, MIDI {pitch:.0f}"] = omitted_pitches.render_note(patch, pitch, 0)
            sounds[f"real, {path.stem}"] = measures.load(path, omitted_pitches.HELD_S + 1)
        for axes, (title, sound) in zip(row, sounds.items(), strict=True):
            levels_db = librosa.amplitude_to_db(abs(librosa.stft(sound)), top_db=95)
            extent = 0, len(sound) / RATE_HZ, 0, RATE_HZ / 2000
            axes.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=extent)
            axes.set(title=title, xlabel="s", ylabel="kHz", ylim=(0, 12))
    figure.savefig(options.image, dpi=75)


if __name__ == "__main__":
    main()
