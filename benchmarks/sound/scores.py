"""Render a quartet and a piano piece with no options, and measure their tuning and balance."""

import argparse
import tempfile
from pathlib import Path

import librosa
import matplotlib.pyplot as plt
import numpy as np
import pyloudnorm
import soundfile

from harness import pieces
from harness.measures import RATE_HZ
from harness.scores import render_score

SECONDS = 40


def cents_from_key(sound: np.ndarray, note: pieces.Note) -> float:
    """Return how far from its key the strongest of a note's first three partials lies."""
    excerpt = sound[round((note.start_s + 0.015) * RATE_HZ) : round(note.end_s * RATE_HZ)]
    cents = np.arange(-60, 60.1, 0.5)
    hz = np.outer([1, 2, 3], librosa.midi_to_hz(note.key + cents / 100))
    spectrum = abs(np.fft.rfft(excerpt * np.hanning(len(excerpt)), 1 << 19))
    levels = np.interp(hz, np.fft.rfftfreq(1 << 19, 1 / RATE_HZ), spectrum)
    return float(cents[levels.argmax() % len(cents)])


def main() -> None:
    """Print each part's median pitch error and loudness, and draw each mix."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="the PNG file to write")
    options, meter = parser.parse_args(), pyloudnorm.Meter(RATE_HZ)
    figure, rows = plt.subplots(2, figsize=(18, 10), layout="tight")
    for name, axes in zip(("quartet", "piano"), rows, strict=True):
        with tempfile.TemporaryDirectory() as folder:
            staves = pieces.PIECES[name](SECONDS)
            score = pieces.export(Path(folder, "score.mid"), staves)
            mix = render_score(score).sound
            print(f"{name}: peak {20 * np.log10(abs(mix).max()):.1f} dBFS")
            render_score(score, "--stems", Path(folder, "stems"))
            for staff, stem in zip(staves, sorted(Path(folder).glob("stems/*")), strict=True):
                sound = soundfile.read(stem)[0]
                errors = [cents_from_key(sound.mean(axis=1), note) for note in staff.notes[::3]]
                print(
                    f"  {staff.name}: median pitch error {np.median(np.abs(errors)):.1f} cents "
                    f"on {len(errors)} notes; {meter.integrated_loudness(sound):.1f} LUFS"
                )
        excerpt = mix[3 * RATE_HZ : 15 * RATE_HZ]
        levels_db = librosa.amplitude_to_db(abs(librosa.stft(excerpt, hop_length=256)), top_db=75)
        axes.imshow(levels_db, "magma", origin="lower", aspect="auto", extent=(3, 15, 0, 24))
        axes.set(title=name, xlabel="s", ylabel="kHz", ylim=(0, 6))
    figure.savefig(options.image, dpi=90)


if __name__ == "__main__":
    main()
