"""How often `vapar train` finds the right kind, on recordings and on harder variants of them.

A margin is a score with the sign that makes it positive when the kind is right.
"""

import collections
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import data, rooms
from vapar.base import audio
from vapar.models.training import kind

RATE_HZ = rooms.RATE_HZ
STRINGS = ("bass_electric", "cello_pizzicato", "guitar_nylon", "sitar")
DECAYING = (*STRINGS, "harp", "marimba", "piano", "tubular_bells", "vibraphone")
NOTES_PER_VARIANT = 6


def read(path: Path) -> np.ndarray:
    """Return a file's samples at RATE_HZ."""
    return audio.resample(*audio.read_mono(path), RATE_HZ)


def times_s(sound: np.ndarray) -> np.ndarray:
    """Return the time of each sample."""
    return np.arange(len(sound)) / RATE_HZ


def cut(note: np.ndarray, seconds: float, fade_s: float = 0.03) -> np.ndarray:
    """Return the start of a note, from its onset, with a fade at the end."""
    onset = np.argmax(np.abs(note) > 0.02 * np.abs(note).max())
    start = note[max(onset - RATE_HZ // 200, 0) :][: round(seconds * RATE_HZ)]
    return start * np.minimum(times_s(start)[::-1] / fade_s, 1)


def melody(notes: list[np.ndarray], beat_s: float, ring_s: float = 0.0) -> np.ndarray:
    """Return 7 s of random notes, which each last until the next or else ring for `ring_s`."""
    rng, sound, start_s = np.random.default_rng(0), np.zeros(13 * RATE_HZ), 0.1
    while start_s < 7:
        length_s = beat_s * rng.choice([1, 1, 2])
        note = cut(notes[rng.integers(len(notes))], ring_s or length_s + 0.03)
        gain = 10 ** (rng.uniform(-6, 0) / 20) / np.abs(note).max()
        sound[round(start_s * RATE_HZ) :][: len(note)] += gain * note
        start_s += length_s
    return np.trim_zeros(sound, "b")


def note_variants(name: str, note: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the changed copies of one note that leave its kind as it is, with their labels."""
    note = cut(note, 3)
    t, padded = times_s(note), np.pad(note, RATE_HZ)
    hiss = np.random.default_rng(0).normal(0, np.abs(note).max() * 10 ** (-36 / 20), len(padded))
    yield "cut at 1 s", cut(note, 1)
    yield "in a hall", rooms.reverberate(padded, 1.8, 1.0)
    yield "hiss 36 dB under the peak", padded + hiss
    if name in STRINGS:
        cents = 20 * np.clip((t - 0.15) / 0.2, 0, 1) * np.sin(2 * np.pi * 5.5 * t)
        yield "plucked with vibrato", np.interp(np.cumsum(2 ** (cents / 1200)) / RATE_HZ, t, note)
    if name in DECAYING:
        yield "struck with tremolo", note * (0.7 + 0.3 * np.cos(2 * np.pi * 4 * t))
    elif name != "cello_staccato":
        short = np.pad(cut(note, 0.2, 0.1), (0, RATE_HZ))
        yield "diminuendo of 20 dB", note * 10 ** -(t / t[-1])
        yield "a long tail after 0.5 s", note * 10 ** -np.maximum(t - 0.5, 0)
        yield "without its attack", note[RATE_HZ // 2 :]
        yield "0.2 s long, in a room", rooms.reverberate(short, 1.2, 0.4)


def variants(name: str, notes: list[np.ndarray]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield all the recordings that are made from one folder's notes, with their labels."""
    yield from (("as recorded", note) for note in notes)
    some = [notes[n] for n in np.linspace(0, len(notes) - 1, NOTES_PER_VARIANT).astype(int)]
    for note in some:
        yield from note_variants(name, note)
    yield "joined", np.concatenate([np.pad(cut(x, 2.5, 0.1), (0, RATE_HZ // 4)) for x in some])
    for beat_s in (0.15, 0.4):
        yield f"melody, {beat_s} s a beat", (sound := melody(notes, beat_s))
        yield f"melody, {beat_s} s, in a room", rooms.reverberate(sound, 1.2, 0.5)
        if name in DECAYING:
            yield f"melody, {beat_s} s, ringing on", melody(notes, beat_s, 5)


def recordings() -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield the label, the folder's name and the samples of every recording."""
    for folder in sorted((data.folder() / "notes").iterdir()):
        notes = [read(path) for path in sorted(folder.glob("*.flac"))]
        yield from ((label, folder.name, sound) for label, sound in variants(folder.name, notes))
    phrases = data.folder() / "phrases"
    for path in sorted([*phrases.rglob("*.flac"), *phrases.rglob("*.wav")]):
        yield "phrases", path.relative_to(phrases).parts[0], read(path)


def main() -> None:
    """Print the accuracy and the margins of each variant, by folder and by file."""
    margins = collections.defaultdict(lambda: collections.defaultdict(list))
    cpu_s = sound_s = 0.0
    for label, name, sound in recordings():
        start_s = time.process_time()
        margins[label][name].append(kind.score(sound, RATE_HZ) * (1 if name in DECAYING else -1))
        cpu_s, sound_s = cpu_s + time.process_time() - start_s, sound_s + len(sound) / RATE_HZ
    print("| recordings | folders right | files right | median margin | the least, by folder |")
    print("| --- | --- | --- | --- | --- |")
    for label, by_folder in margins.items():
        medians = {name: np.median(values) for name, values in by_folder.items()}
        files, worst = np.concatenate(list(by_folder.values())), min(medians, key=medians.get)
        print(
            f"| {label} | {sum(x > 0 for x in medians.values())} of {len(medians)} "
            f"| {(files > 0).sum()} of {len(files)} | {np.median(files):.2f} "
            f"| {medians[worst]:.2f}, {worst} |"
        )
    for label in ("as recorded", "phrases"):
        for name, values in margins[label].items():
            if min(values) <= 0:
                print(f"Wrong in {name}: margins of {[round(x, 2) for x in values if x <= 0]}")
    print(f"{1000 * cpu_s / sound_s:.1f} ms of CPU time for each second of sound")


if __name__ == "__main__":
    main()
