"""Yoo and Lee's three forms and a CVAE, morphing notes that none was trained on.

Models are trained into FOLDER, unless they are there. The factory's is the form `apc`.
"""

import functools
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import librosa
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from harness import data, descriptors
from harness.measures import RATE_HZ
from harness.player import VAPAR_COMMAND
from vapar.engine.offline import morph as blending
from vapar.models import model_file
from vapar.models.analysis.frames import Frames, analyse
from vapar.models.instrument.synthesis import synthesise
from vapar.models.matching import note
from vapar.models.matching.note import RecordedNote
from vapar.models.matching.training import sounds
from vapar.models.spectral import model as spectral
from vapar.models.spectral import morphing
from vapar.patches import patch

FOLDERS = ("violin_iowa", "cello", "flute", "clarinet", "trumpet", "voice", "harmonium", "oboe")
FACTORY = patch.find_model("morph")
LENGTH = RATE_HZ  # that is compared


class Way(NamedTuple):
    morph: Callable[[RecordedNote, RecordedNote, float, float], np.ndarray]  # at a pitch and a mix
    latent: Callable[[RecordedNote], np.ndarray]


def train(folder: Path, kept: list[Path]) -> None:
    sounds.write_notes(folder / "fm")
    every = [*(data.folder() / "notes" / name for name in FOLDERS), folder / "fm"]
    lines = {form: [*every, "--kind", "morph", "--form", form] for form in ("ae", "aae")}
    lines["cvae"] = [*kept, "--hold-out", "0", "--steps", "3000"]

    def run(name: str) -> None:
        if not (path := folder / f"{name}.vapar").exists():
            command, alone = (
                [*VAPAR_COMMAND, "train", *lines[name], "-o", path],
                {"OMP_NUM_THREADS": "1"},
            )
            subprocess.run(command, check=True, capture_output=True, env=os.environ | alone)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, lines))


def of_network(path: Path) -> Way:
    model = spectral.load(path, [spectral.MORPH])
    assert model.held_out == spectral.load(FACTORY, [spectral.MORPH]).held_out

    def morph(a: RecordedNote, b: RecordedNote, pitch: float, mix: float) -> np.ndarray:
        return blending.render_morph(
            blending.build_patch(model, a, b, pitch, mix), a, b, pitch, RATE_HZ
        )

    return Way(morph, lambda one: morphing.encode(model, blending.note_spectrogram(one)[None])[0])


def of_cvae(path: Path) -> Way:
    model = model_file.load(path)

    def encode(one: RecordedNote) -> tuple[Frames, np.ndarray, np.ndarray]:
        frames = analyse(librosa.util.fix_length(one.sound, size=LENGTH), RATE_HZ)
        return frames, *model.encode(frames)

    def morph(a: RecordedNote, b: RecordedNote, pitch: float, mix: float) -> np.ndarray:
        (frames, first, conditions), (other, last, _) = encode(a), encode(b)
        conditions[:, 0] = pitch
        harmonic, noise = model.decode(first + mix * (last - first), conditions)
        f0_hz = np.full(len(first), librosa.midi_to_hz(pitch))
        loudness_db = frames.loudness_db + mix * (other.loudness_db - frames.loudness_db)
        made = frames._replace(f0_hz=f0_hz, loudness_db=loudness_db, harmonic=harmonic, noise=noise)
        return np.concatenate(list(synthesise([made], 0)))

    return Way(morph, lambda one: encode(one)[1][40:].mean(axis=0))


def mfcc_distance(one: np.ndarray, other: np.ndarray) -> float:
    both = np.stack([librosa.util.fix_length(x, size=LENGTH) for x in (one, other)])
    first, last = librosa.feature.mfcc(y=both / both.std(axis=1, keepdims=True), sr=RATE_HZ)
    return float(np.mean((first - last) ** 2))


def paper(way: Way, a: RecordedNote, b: RecordedNote) -> list[float]:
    made, copies = way.morph(a, b, a.pitch, 0.5), [way.morph(x, x, x.pitch, 0) for x in (a, b)]
    distances = [mfcc_distance(made, other) for other in (a.sound, b.sound, *copies)]
    return [*distances, mfcc_distance(a.sound, copies[0])]


def across(way: Way, a: RecordedNote, b: RecordedNote) -> list[bool]:
    """Whether it has the asked pitch, and whether each step takes it further from A, or B."""
    asked = round((a.pitch + b.pitch) / 2) + 1
    made = way.morph(a, b, asked, 0.5)[RATE_HZ // 5 : LENGTH]
    hz = librosa.pyin(made, fmin=40, fmax=3_000, sr=RATE_HZ, frame_length=4_096, resolution=0.25)[0]
    is_right = abs(np.median(librosa.hz_to_midi(np.nan_to_num(hz, nan=1))) - asked) < 0.5
    steps = []
    for near, far in ((a, b), (b, a)):
        row = [way.morph(near, far, near.pitch, mix)[:LENGTH] for mix in np.linspace(0, 1, 5)]
        apart = [descriptors.timbre_distance_db(near.sound[:LENGTH], each) for each in row]
        steps += list(np.diff(apart) > 0)
    return [is_right, *steps]


def pitch_from_latent(way: Way, seen: list[RecordedNote], unseen: list[RecordedNote]) -> str:
    given, test = (np.array([way.latent(one) for one in some]) for some in (seen, unseen))
    scale = StandardScaler().fit(given).transform
    reader = LogisticRegression(max_iter=1_000).fit(scale(given), [round(x.pitch) for x in seen])
    errors = np.abs(reader.predict(scale(test)) - [round(one.pitch) for one in unseen])
    return f"{np.mean(errors == 0):.2f}, median error {np.median(errors):.0f} semitones"


def remember_pictures() -> None:
    """Each note is morphed many times."""
    known, make = {}, blending.note_spectrogram

    def picture_of(one: RecordedNote) -> np.ndarray:
        if id(one) not in known:
            known[id(one)] = make(one)
        return known[id(one)]

    blending.note_spectrogram = picture_of


def main(folder: Path) -> None:
    names = {name.split(" from ")[0] for name in spectral.load(FACTORY, [spectral.MORPH]).held_out}
    paths = [path for name in FOLDERS for path, _ in data.notes(name)]
    train(folder, [path for path in paths if path.name not in names])
    remember_pictures()
    read = functools.cache(note.read)
    unseen = [path for path in paths if path.name in names]
    same, different = [], []
    for place, path in enumerate(unseen):
        others = [p for p in unseen[place:] + unseen if abs(read(p).pitch - read(path).pitch) > 0.5]
        same += [(read(path), read(p)) for p in others if p.parent == path.parent][:1]
        different += [(read(path), read(p)) for p in others[9:] if p.parent != path.parent][:1]
    seen = [read(path) for path in paths if path.name not in names]
    ways = {"plain": of_network(folder / "ae.vapar"), "pitch adversary": of_network(FACTORY)}
    ways |= {"prior": of_network(folder / "aae.vapar"), "CVAE": of_cvae(folder / "cvae.vapar")}
    print(f"{len(same)} pairs within an instrument, and {len(different)} across")
    for name, way in ways.items():
        print(f"{name}: MFCC to A, B, D(E(A)), D(E(B)); A to D(E(A)):", end=" ")
        print(np.mean([paper(way, *pair) for pair in same], axis=0).round())
        held = np.array([across(way, *pair) for pair in different])
        print(f"  asked pitch {held[:, 0].mean():.0%}; steady steps {held[:, 1:].mean():.0%}")
        print(f"  pitch from the latent: {pitch_from_latent(way, seen, [*map(read, unseen)])}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
