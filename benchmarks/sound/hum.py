"""Measure what mains hum does to training, with its removal and without.

Each note gets half a second of rest on both sides, noise 60 dB below its loudest half second, and
hum 20 dB below. The hum is at 50 or 60 Hz, up to 0.25 Hz off, and drifts. What is learned is
compared with what the same notes give without hum. `--alarms` instead lists the recordings in which
hum is found.
"""

import argparse
import contextlib
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile
from mido import Message, MidiFile, MidiTrack

from harness import commands, data, measures
from harness.formats.sound_variants import mains_hum
from vapar.base import audio
from vapar.models import model_file
from vapar.models.training import hum

INSTRUMENTS = ("clarinet", "harp", "bass_electric", "tuba")
HUM_LEVELS = (1, 0.6, 0.5, 0.2, 0.3, 0.1, 0.15)
MAX_NOTES, MAX_NOTE_S = 10, 3


def list_alarms() -> None:
    """Print how many of each folder's recordings are found to have hum."""
    for folder in sorted((data.folder() / "notes").glob("*/")):
        paths = [path for path, _ in data.notes(folder.name)]
        found = [path.name for path in paths if hum.remove(*audio.read_mono(path))[1]]
        print(f"{folder.name}: {len(found)} of {len(paths)}", *found)


def write_notes(instrument: str, folder: Path, mains_hz: float | None) -> list[int]:
    """Write some of an instrument's notes with rests and any hum, and return their keys."""
    notes, rng = data.notes(instrument), np.random.default_rng(0)
    notes = notes[:: -(-len(notes) // MAX_NOTES)]
    for number, (path, _) in enumerate(notes):
        sound, rate_hz = audio.read_mono(path)
        half = rate_hz // 2
        sound = np.pad(sound[: MAX_NOTE_S * rate_hz], half)
        loudest = max(sound[first : first + half].std() for first in range(0, len(sound), half))
        hz = (mains_hz or 0) + rng.uniform(-0.25, 0.25)
        sound = sound + rng.normal(0, loudest / 1_000, len(sound))
        if mains_hz:
            sound = sound + loudest / 10 * mains_hum(len(sound), rate_hz, hz, HUM_LEVELS)
        soundfile.write(folder / f"{number}.wav", sound, rate_hz, "FLOAT")
    return sorted({round(pitch) for _, pitch in notes})


def train_and_play(instrument: str, mains_hz: int | None, steps: int) -> tuple[str, np.ndarray]:
    """Return the range of keys that a model learns, and its sound on the recorded keys."""
    with tempfile.TemporaryDirectory() as name:
        (notes := Path(name, "notes")).mkdir()
        keys = write_notes(instrument, notes, mains_hz)
        model, score, sound = (Path(name, each) for each in ("a.vapar", "a.mid", "a.wav"))
        commands.run_or_exit("train", notes, "-o", model, "--steps", steps, "--hold-out", 0)
        events = [
            Message(kind, note=key, time=960) for key in keys for kind in ("note_on", "note_off")
        ]
        MidiFile(tracks=[MidiTrack(events)]).save(score)
        commands.run_or_exit("render", score, "--patch", model, "-o", sound)
        lowest, highest = model_file.load_instrument(model).pitch_range
        return f"keys {lowest:.0f} to {highest:.0f}", measures.load(sound, 2 * len(keys))


def main() -> None:
    """Print, for each instrument, the keys that are learned and the error that hum causes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instruments", nargs="*", default=INSTRUMENTS)
    parser.add_argument("--steps", type=int, default=300)
    parser.add_argument("--alarms", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.alarms:
        list_alarms()
        return
    left_in = mock.patch.object(hum, "remove", lambda sound, _: (sound, set()))
    for number, instrument in enumerate(args.instruments):
        mains_hz = (50, 60)[number % 2]
        keys, clean = train_and_play(instrument, None, args.steps)
        print(f"{instrument}, no hum: {keys}", flush=True)
        for label, context in (("left in", left_in), ("removed", contextlib.nullcontext())):
            with context:
                keys, sound = train_and_play(instrument, mains_hz, args.steps)
            distance_db = measures.log_mel_distance_db(clean, sound)
            print(f"  {mains_hz} Hz {label}: {keys}, {distance_db:.2f} dB away", flush=True)


if __name__ == "__main__":
    main()
