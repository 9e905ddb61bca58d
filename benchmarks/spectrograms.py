"""Plot notes of the factory violin beside the real ones at the same pitches."""

import argparse

import librosa
import matplotlib.pyplot as plt

from harness import data, measures
from harness.measures import RATE_HZ
from vapar.engine import Engine

PITCHES = (55, 69, 88)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="the PNG file to write")
    image = parser.parse_args().image
    figure, rows = plt.subplots(len(PITCHES), 3, figsize=(18, 12), layout="tight")
    for pitch, row in zip(PITCHES, rows, strict=True):
        engine = Engine()
        engine.note_on(pitch)
        engine.note_off(pitch, delay_s=2)
        sounds = {f"Vapar, MIDI {pitch}": engine.render(3 * RATE_HZ).mean(axis=1)}
        for instrument in ("violin_iowa", "violin_vibrato"):
            path, _ = min(data.notes(instrument), key=lambda note: abs(note[1] - pitch))
            sounds[f"{instrument}, {path.stem}"] = measures.load(path, 3)
        for axes, (title, sound) in zip(row, sounds.items(), strict=True):
            levels_db = librosa.amplitude_to_db(abs(librosa.stft(sound)), top_db=95)
            extent = 0, len(sound) / RATE_HZ, 0, RATE_HZ / 2000
            axes.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=extent)
            axes.set(title=title, xlabel="s", ylabel="kHz")
    figure.savefig(image, dpi=75)


if __name__ == "__main__":
    main()
