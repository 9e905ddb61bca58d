"""The recordings that training mixtures are made from. `../CREDITS.md` gives their terms."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base import audio
from ....base.jit import Floats
from ....base.units import hz_to_midi
from ... import model_file
from ...analysis import pitch
from ...analysis.timing import RATE_HZ
from ...instrument.model import Model

# Each folder of notes, with the factory models that may be asked to find it. A model of a related
# instrument stands for a user's recording, which the model was never trained on.
_SUSTAINED = {
    "violin_iowa": ("violin", "erhu"),
    "violin_vibrato": ("violin",),
    "violin_soft": ("violin", "cello"),
    "erhu": ("violin", "erhu"),
    "cello": ("cello",),
    "double_bass": ("double-bass", "cello"),
    "flute": ("flute",),
    "clarinet_vsco": ("clarinet",),
    "oboe": ("oboe", "shehnai"),
    "shehnai": ("shehnai", "oboe"),
    "bassoon": ("bassoon",),
    "sax_alto": ("tenor-sax", "alto-sax"),
    "sax_tenor": ("alto-sax", "tenor-sax"),
    "trumpet": ("trumpet",),
    "horn": ("horn", "trombone"),
    "trombone": ("trombone", "horn"),
    "tuba": ("tuba",),
    "voice": ("voice",),
    "harmonium": ("harmonium",),
}
_PHRASES = {
    "singing/vocadito/vocadito_1.wav": ("voice",),
    "singing/vocadito/vocadito_10.wav": ("voice",),
    "singing/vocadito/vocadito_14.wav": ("voice",),
    "phrases/singing-female.wav": ("voice",),
    "phrases/sax-phrase.wav": ("alto-sax", "tenor-sax"),
}
_PLUCKED = ("sitar", "guitar_nylon", "piano", "marimba", "harp", "cello_pizzicato")
_NOTE_S = 4.0


class Instrument(NamedTuple):
    """Recordings of one sustained instrument."""

    sounds: list[Floats]
    pitches: Floats  # one for each sound, or none if the only sound is a whole phrase
    models: list[Model]


class Sources(NamedTuple):
    """All the recordings, at RATE_HZ and with a peak of 1."""

    instruments: list[Instrument]
    strokes: list[Floats]
    drumming: list[Floats]
    drones: list[Floats]
    plucked: list[list[Floats]]  # the notes of each instrument


def load(data: Path, factory: Path) -> Sources:
    """Read the recordings from a data folder, and the models from the factory's folder."""

    def models(names: tuple[str, ...]) -> list[Model]:
        """Return the factory models of these names."""
        return [model_file.load(factory / f"{name}.vapar") for name in names]

    def sounds(folder: str, seconds: float = _NOTE_S) -> list[Floats]:
        """Return the start of each recording in a folder, or of 40 of them if there are more."""
        paths = sorted((data / folder).glob("*.flac"))
        return [_read(path, seconds) for path in paths[:: len(paths) // 41 + 1]]

    instruments = [
        Instrument([_read(data / name, 60)], np.zeros(0), models(names))
        for name, names in _PHRASES.items()
    ]
    for folder, names in _SUSTAINED.items():
        notes = sounds(f"notes/{folder}")
        instruments.append(Instrument(notes, np.array(list(map(_pitch_of, notes))), models(names)))
    return Sources(
        instruments,
        sounds("stage/tabla_strokes"),
        sounds("stage/mridangam_playing"),
        sounds("stage/tanpura_electronic", 20),
        [sounds(f"notes/{folder}") for folder in _PLUCKED],
    )


def _read(path: Path, seconds: float) -> Floats:
    """Return the start of a recording from its onset, at RATE_HZ and with a peak of 1."""
    sound, rate_hz = audio.read_mono(path, stop_after_s=seconds + 1)
    sound = audio.resample(sound / np.abs(sound).max(), rate_hz, RATE_HZ)
    return sound[max(np.argmax(np.abs(sound) > 0.03) - 100, 0) :][: round(seconds * RATE_HZ)]


def _pitch_of(note: Floats) -> float:
    """Return the median pitch of a note's first second."""
    f0_hz = pitch.track(note[:RATE_HZ])
    return float(np.median(hz_to_midi(f0_hz[f0_hz > 0]))) if f0_hz.any() else np.inf
