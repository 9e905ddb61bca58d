"""Compare the room's estimate and removal with the truth, on dry sound in synthetic rooms.

Each figure is taken over all the sources. A pair is before and after `remove`, which is given the
blind estimate. The errors are in decibels, against the analysis of the dry sound:

    noise power  the mean difference of the noise's share of the power, away from joins
    noise shape  the mean absolute difference of the mean noise envelopes, at equal level
    loudness     the mean absolute difference, down to 40 dB below the sustain
"""

import argparse
from pathlib import Path

import numpy as np

from harness import data, rooms
from harness.rooms import RATE_HZ
from vapar.base.audio import read_mono, resample
from vapar.models.analysis import cepstrum
from vapar.models.analysis.frames import Frames, analyse
from vapar.models.analysis.timing import HOP
from vapar.models.training.room import events, spectra
from vapar.models.training.room.acoustics import Room
from vapar.models.training.room.estimation import estimate
from vapar.models.training.room.removal import remove
from vapar.voices.envelope_grid import POINTS_HZ

ROOMS = [Room(0.3, 0.7), Room(0.6, 0.3), Room(0.8, 1.5), Room(1.2, 0.1), Room(1.5, 0.6)]
ROOMS += [Room(2.5, 0.3), Room(2.5, 1.0)]
PHRASE_S = 12
IN_BAND = (POINTS_HZ > 100) & (POINTS_HZ < 10_000)


def load(path: Path) -> np.ndarray:
    """Return a sound file in mono at RATE_HZ."""
    return resample(*read_mono(path), RATE_HZ)


def spliced(instrument: str, shortest_s: float, longest_s: float) -> np.ndarray:
    """Return a random melody without rests, cut from a folder of anechoic notes."""
    random = np.random.default_rng(1)
    notes = [(path, pitch) for path, pitch in data.notes(instrument) if pitch < 88]
    lengths_s = random.uniform(shortest_s, longest_s, int(2 * PHRASE_S / (shortest_s + longest_s)))
    pitch, sounds = np.median([pitch for _, pitch in notes]), []
    for _ in lengths_s:
        near = [note for note in notes if 0.5 < abs(note[1] - pitch) < 7.5]
        path, pitch = near[random.integers(len(near))]
        sound = load(path)[: RATE_HZ * 2]
        peaks = np.abs(sound[: len(sound) // HOP * HOP]).reshape(-1, HOP).max(axis=1)
        sounds.append(sound[HOP * np.argmax(peaks > 0.3 * peaks.max()) :])
    return rooms.splice(sounds, list(lengths_s))


def sources() -> list[list[np.ndarray]]:
    """Return the dry sounds, with the files of one source together."""
    phrases = data.folder() / "phrases"
    chorales = [min((phrases / f"bach10_{name}").glob("*.flac")) for name in ("violin", "sax")]
    return [
        [spliced("violin_iowa", 0.09, 0.2)],
        [spliced("oboe", 0.15, 0.5)],
        [spliced("trumpet", 0.15, 0.5)],
        [load(phrases / "sax-phrase.wav")],
        [load(phrases / "singing-female.wav")],
        *([load(path)[: PHRASE_S * RATE_HZ]] for path in chorales),
        *(
            [np.pad(load(path), (0, RATE_HZ)) for path, _ in data.notes(name)[1::stride]]
            for name, stride in (("violin_iowa", 22), ("oboe", 3))
        ),
    ]


def record(sound: np.ndarray, room: Room) -> Frames:
    """Return the analysis of a sound in a room, over a background 70 dB below it."""
    background = np.random.default_rng(0).normal(0, 3e-4 * sound.std(), len(sound))
    return analyse(rooms.reverberate(sound, *room, seed=100) + background, RATE_HZ)


def errors_db(frames: Frames, dry: Frames) -> list[float]:
    """Return the errors of noise power, noise shape and loudness."""
    at_join = events.mask(events.find_joins(dry), len(dry.voiced))
    held = dry.voiced & (dry.loudness_db > dry.sustain_level_db - 15)
    held &= ~spectra.windows(at_join, 5, 5).any(axis=1)
    shares = (1 - frames.harmonic_fraction[held]) / (1 - dry.harmonic_fraction[held])
    shape_db = cepstrum.to_decibels((frames.noise - dry.noise)[held].mean(axis=0))[IN_BAND]
    levels_db = np.maximum([frames.loudness_db, dry.loudness_db], dry.sustain_level_db - 40)
    return [
        10 * np.log10(shares).mean(),
        np.abs(shape_db - shape_db.mean()).mean(),
        np.abs(levels_db[0] - levels_db[1]).mean(),
    ]


def spread(values: list[float]) -> str:
    """Return the median and the range of some values."""
    return f"{np.median(values):.2f} ({min(values):.2f} to {max(values):.2f})" if values else ""


def compare_with_truth() -> None:
    """Print a row for each synthetic room."""
    sounds = sources()
    truths = [[record(sound, Room(1, 0)) for sound in files] for files in sounds]
    print("| decay, s | wet | found | decay found | wet found ", end="")
    print("| noise power | noise shape | loudness |\n" + "| --- " * 8 + "|")
    for room in [Room(0, 0), *ROOMS]:
        found, errors = [], []
        for files, dry in zip(sounds, truths, strict=True):
            recordings = [record(sound, room) for sound in files] if room.wet else dry
            guess = estimate(recordings)
            found += [guess] if guess.wet else []
            pairs = zip(recordings, dry, strict=True)
            each = [[errors_db(f, d), errors_db(remove(f, guess), d)] for f, d in pairs]
            errors.append(np.mean(each, axis=0))
        cells = [*room, f"{len(found)} of {len(sounds)}"]
        cells += [spread([r.decay_s for r in found]), spread([r.wet for r in found])]
        cells += [f"{before:.1f} → {after:.1f}" for before, after in np.mean(errors, axis=0).T]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def list_estimates(folders: list[Path]) -> None:
    """Print the estimate for each folder of recordings."""
    print("| recordings | decay, s | wet |\n| --- | --- | --- |")
    for folder in folders:
        room = estimate([analyse(*read_mono(path)) for path in sorted(folder.glob("*.flac"))])
        cells = f"{room.decay_s:.2f} | {room.wet:.2f}" if room.wet else " | dry"
        print(f"| `{folder.name}` | {cells} |", flush=True)


def main() -> None:
    """Print the comparison, or the estimates for the folders that are named."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="estimate these rooms instead")
    if folders := parser.parse_args().folders:
        list_estimates(folders)
    else:
        compare_with_truth()


if __name__ == "__main__":
    main()
