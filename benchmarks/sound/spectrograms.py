"""Plot a low and a high note of each factory instrument, beside the real ones."""

import argparse

import librosa
import matplotlib.pyplot as plt

from harness import data, measures, omitted_pitches
from harness.measures import RATE_HZ


def main() -> None:
    """Draw one row of four spectrograms for each instrument, and save the figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="the PNG file to write")
    image = parser.parse_args().image
    figure, rows = plt.subplots(
        len(omitted_pitches.FACTORY_PATCHES), 4, figsize=(22, 24), layout="tight"
    )
    for (instrument, patch), row in zip(omitted_pitches.FACTORY_PATCHES.items(), rows, strict=True):
        notes, sounds = sorted(data.notes(instrument), key=lambda note: note[1]), {}
        for path, pitch in (notes[len(notes) // 5], notes[-len(notes) // 8]):
            sounds[f"{patch}, MIDI {pitch:.0f}"] = omitted_pitches.render_note(patch, pitch, 0)
            sounds[f"real, {path.stem}"] = measures.load(path, omitted_pitches.HELD_S + 1)
        for axes, (title, sound) in zip(row, sounds.items(), strict=True):
            levels_db = librosa.amplitude_to_db(abs(librosa.stft(sound)), top_db=95)
            extent = 0, len(sound) / RATE_HZ, 0, RATE_HZ / 2000
            axes.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=extent)
            axes.set(title=title, xlabel="s", ylabel="kHz", ylim=(0, 12))
    figure.savefig(image, dpi=75)


if __name__ == "__main__":
    main()
