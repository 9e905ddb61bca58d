"""Compare Yoo and Lee's three networks and a CVAE, by morphing notes that none was trained on.

Models are trained into the folder, unless they are there. The factory's model is the form `apc`.
"""

import argparse
import functools
import os
import subprocess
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
from vapar.engine.offline import morph as offline_morph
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
FACTORY_MODEL = patch.find_model("morph")
COMPARED_FRAMES = RATE_HZ  # Only the first second of each note is compared.


class Morpher(NamedTuple):
    """One model's functions to render a morph, and to encode a note as a latent vector."""

    morph: Callable[[RecordedNote, RecordedNote, float, float], np.ndarray]  # (a, b, pitch, mix)
    latent: Callable[[RecordedNote], np.ndarray]


def train_models(folder: Path, training_notes: list[Path]) -> None:
    """Train whichever of the two morph networks and the CVAE are missing from `folder`."""
    sounds.write_notes(folder / "fm")
    sources = [*(data.folder() / "notes" / name for name in FOLDERS), folder / "fm"]
    arguments = {form: [*sources, "--kind", "morph", "--form", form] for form in ("ae", "aae")}
    arguments["cvae"] = [*training_notes, "--hold-out", "0", "--steps", "3000"]

    def run(name: str) -> None:
        """Train one model, on one thread, unless its file exists."""
        if not (path := folder / f"{name}.vapar").exists():
            command = [*VAPAR_COMMAND, "train", *arguments[name], "-o", path]
            one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
            subprocess.run(command, check=True, capture_output=True, env=one_thread)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, arguments))


def spectral_morpher(path: Path) -> Morpher:
    """Return the functions of a morph network, which must hold out the factory model's notes."""
    model = spectral.load(path, [spectral.MORPH])
    assert model.held_out == spectral.load(FACTORY_MODEL, [spectral.MORPH]).held_out

    def morph(a: RecordedNote, b: RecordedNote, pitch: float, mix: float) -> np.ndarray:
        morph_patch = offline_morph.build_patch(model, a, b, pitch, mix)
        return offline_morph.render_morph(morph_patch, a, b, pitch, RATE_HZ)

    return Morpher(
        morph,
        lambda recorded: morphing.encode(model, offline_morph.note_spectrogram(recorded)[None])[0],
    )


def cvae_morpher(path: Path) -> Morpher:
    """Return the functions of a learned instrument."""
    model = model_file.load(path)

    def encode(recorded: RecordedNote) -> tuple[Frames, np.ndarray, np.ndarray]:
        """Return the analysis frames, latents and conditions of a note's first second."""
        frames = analyse(librosa.util.fix_length(recorded.sound, size=COMPARED_FRAMES), RATE_HZ)
        return frames, *model.encode(frames)

    def morph(a: RecordedNote, b: RecordedNote, pitch: float, mix: float) -> np.ndarray:
        """Interpolate the latents and the loudness frame by frame, and synthesize the result."""
        (frames, first, conditions), (other, last, _) = encode(a), encode(b)
        conditions[:, 0] = pitch
        harmonic, noise = model.decode(first + mix * (last - first), conditions)
        f0_hz = np.full(len(first), librosa.midi_to_hz(pitch))
        loudness_db = frames.loudness_db + mix * (other.loudness_db - frames.loudness_db)
        morphed = frames._replace(
            f0_hz=f0_hz, loudness_db=loudness_db, harmonic=harmonic, noise=noise
        )
        return np.concatenate(list(synthesise([morphed], 0)))

    return Morpher(morph, lambda recorded: encode(recorded)[1][40:].mean(axis=0))


def mfcc_distance(a: np.ndarray, b: np.ndarray) -> float:
    """Return the mean squared difference of two sounds' MFCCs, at equal level."""
    both = np.stack([librosa.util.fix_length(x, size=COMPARED_FRAMES) for x in (a, b)])
    first, last = librosa.feature.mfcc(y=both / both.std(axis=1, keepdims=True), sr=RATE_HZ)
    return float(np.mean((first - last) ** 2))


def paper_distances(morpher: Morpher, a: RecordedNote, b: RecordedNote) -> list[float]:
    """Return the paper's MFCC distances.

    They run from the halfway morph to A, to B, to the copy of A and to the copy of B, and then from
    A to its copy.
    """
    morphed = morpher.morph(a, b, a.pitch, 0.5)
    copies = [morpher.morph(recorded, recorded, recorded.pitch, 0) for recorded in (a, b)]
    distances = [mfcc_distance(morphed, other) for other in (a.sound, b.sound, *copies)]
    return [*distances, mfcc_distance(a.sound, copies[0])]


def check_across_instruments(morpher: Morpher, a: RecordedNote, b: RecordedNote) -> list[bool]:
    """Return whether a morph is on pitch, and whether each step of the mix changes the timbre.

    There are four steps from A to B, and four from B to A. Each should end further from the start.
    """
    target_pitch = round((a.pitch + b.pitch) / 2) + 1
    morphed = morpher.morph(a, b, target_pitch, 0.5)[RATE_HZ // 5 : COMPARED_FRAMES]
    hz = librosa.pyin(
        morphed, fmin=40, fmax=3_000, sr=RATE_HZ, frame_length=4_096, resolution=0.25
    )[0]
    is_on_pitch = abs(np.median(librosa.hz_to_midi(np.nan_to_num(hz, nan=1))) - target_pitch) < 0.5
    steps = []
    for near, far in ((a, b), (b, a)):
        row = [
            morpher.morph(near, far, near.pitch, mix)[:COMPARED_FRAMES]
            for mix in np.linspace(0, 1, 5)
        ]
        distances_db = [
            descriptors.timbre_distance_db(near.sound[:COMPARED_FRAMES], sound) for sound in row
        ]
        steps += list(np.diff(distances_db) > 0)
    return [is_on_pitch, *steps]


def pitch_from_latent(
    morpher: Morpher, seen: list[RecordedNote], unseen: list[RecordedNote]
) -> str:
    """Return a report of how well a linear classifier reads the pitch from the latent."""
    train_latents, test_latents = (
        np.array([morpher.latent(recorded) for recorded in notes]) for notes in (seen, unseen)
    )
    scale = StandardScaler().fit(train_latents).transform
    classifier = LogisticRegression(max_iter=1_000).fit(
        scale(train_latents), [round(x.pitch) for x in seen]
    )
    errors = np.abs(
        classifier.predict(scale(test_latents)) - [round(recorded.pitch) for recorded in unseen]
    )
    return f"{np.mean(errors == 0):.2f}, median error {np.median(errors):.0f} semitones"


def cache_spectrograms() -> None:
    """Replace `note_spectrogram` by a caching version, because each note is morphed many times."""
    cache: dict[int, np.ndarray] = {}
    compute = offline_morph.note_spectrogram

    def cached(note: RecordedNote) -> np.ndarray:
        """Return the note's spectrogram, computing it only once."""
        if id(note) not in cache:
            cache[id(note)] = compute(note)
        return cache[id(note)]

    offline_morph.note_spectrogram = cached


def main(folder: Path) -> None:
    """Pair the held-out notes within and across instruments, and print each model's figures."""
    held_out_names = {
        name.split(" from ")[0] for name in spectral.load(FACTORY_MODEL, [spectral.MORPH]).held_out
    }
    paths = [path for name in FOLDERS for path, _ in data.notes(name)]
    train_models(folder, [path for path in paths if path.name not in held_out_names])
    cache_spectrograms()
    read = functools.cache(note.read)
    unseen = [path for path in paths if path.name in held_out_names]
    same, different = [], []
    for index, path in enumerate(unseen):
        others = [p for p in unseen[index:] + unseen if abs(read(p).pitch - read(path).pitch) > 0.5]
        same += [(read(path), read(p)) for p in others if p.parent == path.parent][:1]
        different += [(read(path), read(p)) for p in others[9:] if p.parent != path.parent][:1]
    seen = [read(path) for path in paths if path.name not in held_out_names]
    morphers = {
        "plain": spectral_morpher(folder / "ae.vapar"),
        "pitch adversary": spectral_morpher(FACTORY_MODEL),
        "prior": spectral_morpher(folder / "aae.vapar"),
        "CVAE": cvae_morpher(folder / "cvae.vapar"),
    }
    print(f"{len(same)} pairs within an instrument, and {len(different)} across")
    for name, morpher in morphers.items():
        print(f"{name}: MFCC to A, B, D(E(A)), D(E(B)); A to D(E(A)):", end=" ")
        print(np.mean([paper_distances(morpher, *pair) for pair in same], axis=0).round())
        passed = np.array([check_across_instruments(morpher, *pair) for pair in different])
        print(f"  on pitch {passed[:, 0].mean():.0%}; monotonic steps {passed[:, 1:].mean():.0%}")
        summary = pitch_from_latent(morpher, seen, [*map(read, unseen)])
        print(f"  pitch from the latent: {summary}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder to keep the trained models in")
    main(parser.parse_args().folder)
