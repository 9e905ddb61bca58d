"""Hash seeded renders, to show that a change of the code leaves the sound as it was.

    python benchmarks/render_hashes.py --save before      # on the old code
    python benchmarks/render_hashes.py --against before   # on the new code, on the same machine

The script uses only the public interface, so it runs against any release. Compiled code depends
on the processor, so hashes from two machines cannot be compared.
"""

import argparse
import contextlib
import functools
import hashlib
import io
import sys
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import mido
import numpy as np
import soundfile

from vapar.cli import main as run_vapar
from vapar.engine import Engine

RATE_HZ = 48_000
SEED = 7
ACCOMPANISTS = ("shadow", "harmony", "trail", "answer")
MODULATED_PATCH = """
model: flute
morph_model: violin
parameters: {morph: 0.4, tuning: just, tonic: D, lfo_1_hz: 3, envelope_1_attack_ms: 200}
modulation:
  - {from: lfo_1, to: pan, range: 0.5}
  - {from: envelope_1, to: latent_1, range: 2}
  - {from: random, to: tune_cents, range: 9}
"""


def render(engine: Engine, seconds: float) -> np.ndarray:
    """Return the next frames, rendered in blocks whose size is no multiple of a tick."""
    return np.concatenate([engine.render(500) for _ in range(round(seconds * RATE_HZ / 500))])


def factory_patch(name: str) -> np.ndarray:
    """Play a chord that is bent, pressed and released."""
    engine = Engine(name, seed=SEED)
    for note_id, (key, velocity) in enumerate([(48, 60), (60, 100), (76, 127)]):
        engine.note_on(key, velocity, note_id, delay_s=0.033 * note_id)
        engine.note_off(key, note_id, delay_s=1.0 + 0.1 * note_id)
    engine.express(1, bend_semitones=1.5, pressure=0.7, slide=0.9, delay_s=0.5)
    return render(engine, 2)


def melody(patch: str, **parameters: float | str) -> np.ndarray:
    """Play overlapping keys over one that stays down, with the pedals used near the end."""
    engine = Engine(patch, seed=SEED)
    for name, value in parameters.items():
        engine.set(name, value)
    engine.note_on(55, 80)
    for step, key in enumerate([62, 64, 67, 60, 72], 1):
        engine.note_on(key, 70 + 10 * step, delay_s=0.2 * step)
        engine.note_off(key, delay_s=0.2 * step + 0.25)
    for pedal, down_s in (("sostenuto", 0.9), ("pedal", 1.4)):
        engine.set(pedal, 1, delay_s=down_s)
        engine.set(pedal, 0, delay_s=1.7)
    engine.note_off(55, delay_s=1.5)
    return render(engine, 2.2)


def stealing() -> np.ndarray:
    """Play 40 notes of three voice kinds on six voices and two outputs, and end with a panic."""
    engine = Engine(voices=6, seed=SEED, channels=4)
    engine.load_patch("brass", part=2)
    engine.load_patch("canne", part=3)
    engine.set("output", 2, part=2)
    for step in range(40):
        part = step % 3 + 1
        engine.note_on(45 + step, part=part, delay_s=0.031 * step)
        engine.note_off(45 + step, part=part, delay_s=0.031 * step + 0.1 * (step % 5))
    engine.panic(delay_s=1.3)
    return render(engine, 1.5)


def changes_of_kind() -> np.ndarray:
    """Load patches of every voice kind under held notes, some before the last cross-fade ends."""
    engine = Engine(seed=SEED)
    engine.note_on(57)
    engine.note_on(64)
    blocks = [render(engine, 0.3)]
    for step, name in enumerate(["brass", "canne", "flute", "cello", "bass", "oboe"] * 3):
        engine.load_patch(name)
        blocks.append(render(engine, 0.2 if step < 6 or step % 5 == 0 else 0.011))
    return np.concatenate(blocks)


def insert_effect() -> np.ndarray:
    """Put a sounding note through the effect, turn a knob, and take the effect out again."""
    engine = Engine(seed=SEED)
    engine.note_on(60)
    blocks = [render(engine, 0.2)]
    engine.load_effect("anne")
    engine.set("effect_b", 3, delay_s=0.4)
    blocks.append(render(engine, 0.8))
    engine.load_effect(None)
    return np.concatenate([*blocks, render(engine, 0.4)])


def modulation(folder: Path) -> np.ndarray:
    """Play a morph with routes, a just tuning, a pitch contour and a latent path."""
    (folder / "modulated.yaml").write_text(MODULATED_PATCH)
    engine = Engine(folder / "modulated.yaml", seed=SEED)
    engine.set_contour([0, 1, -0.5, 0], 0.6)
    engine.set_path([[0, 0], [2, -1], [-1, 1]], 0.5)
    engine.note_on(65)
    engine.note_on_hz(523.0, delay_s=0.1)
    first = render(engine, 0.7)
    engine.load_morph("oboe")
    return np.concatenate([first, render(engine, 0.7)])


def write_singer(path: Path, keys: list[int]) -> Path:
    """Write a phrase of harmonic tones with vibrato, 0.4 s each, between two rests."""
    pitch = np.repeat(keys, int(0.4 * RATE_HZ)).astype(float)
    pitch += 0.2 * np.sin(2 * np.pi * 5.5 * np.arange(len(pitch)) / RATE_HZ)
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((pitch - 69) / 12)) / RATE_HZ
    sung = np.pad(sum(0.1 / k * np.sin(k * phase) for k in range(1, 9)), RATE_HZ // 4)
    room_noise = np.random.default_rng(SEED).normal(0, 1e-4, len(sung))
    soundfile.write(path, sung + room_noise, RATE_HZ, "FLOAT")
    return path


def write_score(path: Path) -> Path:
    """Write a MIDI file of a 12-note chord with a bend, enough for the render threads to share."""
    keys = range(48, 84, 3)
    track = [mido.Message("note_on", note=key, velocity=key, time=7) for key in keys]
    track.append(mido.Message("pitchwheel", pitch=3000, time=300))
    track += [mido.Message("note_off", note=key, time=40) for key in keys]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(path)
    return path


def command(folder: Path, *words: object) -> np.ndarray:
    """Run a `vapar` command, and return the sound that it writes."""
    output = folder / "output.wav"
    with contextlib.redirect_stdout(io.StringIO()):
        if run_vapar([*map(str, words), "-o", str(output)]):
            sys.exit(f"vapar {words[0]} failed")
    return soundfile.read(output, dtype="float32")[0]


def scenes(folder: Path) -> dict[str, Callable[[], np.ndarray]]:
    """Return, by name, the functions that render each scene. They keep their files in `folder`."""
    partial = functools.partial
    files = resources.files("vapar.patches").joinpath("factory").iterdir()
    patches = sorted(file.name[:-5] for file in files if file.name.endswith(".yaml"))
    singer = write_singer(folder / "singer.wav", [57, 59, 61, 64, 61, 57])
    low = write_singer(folder / "low.wav", [50] * 3)
    high = write_singer(folder / "high.wav", [62] * 3)
    return {
        **{f"patch-{name}": partial(factory_patch, name) for name in patches},
        "legato": partial(melody, "violin", legato=1),
        "mono": partial(melody, "bass", mono=1, portamento=1),
        "gamaka": partial(melody, "voice", gamaka="kampitam", ensemble_players=3),
        "delay": partial(melody, "brass", op_4_delay=0.5),
        "stealing": stealing,
        "changes-of-kind": changes_of_kind,
        "insert-effect": insert_effect,
        "modulation": partial(modulation, folder),
        **{
            f"follow-{name}": partial(command, folder, "follow", singer, "--patch", name)
            for name in ACCOMPANISTS
        },
        "follow-drone": partial(
            command, folder, "follow", singer, "--patch", "drone", "--set", "tonic=A"
        ),
        "fx": partial(command, folder, "fx", singer, "--set", "effect_b=2"),
        "render": partial(command, folder, "render", write_score(folder / "score.mid")),
        "resynth": partial(command, folder, "resynth", singer),
        "morph": partial(command, folder, "morph", low, high),
    }


def compare(sound: np.ndarray, before: np.ndarray) -> str:
    """Say how a render differs from an earlier one: by its largest error against the peak."""
    if sound.shape != before.shape:
        return f"has {len(sound)} frames, and had {len(before)}"
    if sound.tobytes() == before.tobytes():
        return "same"
    error = max(np.abs(sound - before).max(), 1e-30) / np.abs(before).max()
    return f"differs by {20 * np.log10(error):.0f} dB"


def main() -> None:
    """Print each scene's hash. Exit with 1 if any scene differs from the saved one."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--save", type=Path, metavar="DIR", help="keep the renders in a folder")
    parser.add_argument("--against", type=Path, metavar="DIR", help="compare with kept renders")
    parser.add_argument("--only", default="", metavar="TEXT", help="a part of the scenes' names")
    arguments = parser.parse_args()
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        for name, scene in scenes(Path(folder)).items():
            if arguments.only not in name:
                continue
            sound = scene()
            if not np.abs(sound).max() > 1e-3:
                sys.exit(f"{name} is silent, so its hash would show nothing")
            line = f"{name:22}{hashlib.sha256(sound.tobytes()).hexdigest()[:16]}"
            if arguments.save:
                arguments.save.mkdir(parents=True, exist_ok=True)
                np.save(arguments.save / f"{name}.npy", sound)
            if arguments.against:
                verdicts.append(compare(sound, np.load(arguments.against / f"{name}.npy")))
                line += f"  {verdicts[-1]}"
            print(line, flush=True)
    if arguments.against:
        print(f"{verdicts.count('same')} of {len(verdicts)} renders are the same.")
        sys.exit(verdicts.count("same") < len(verdicts))


if __name__ == "__main__":
    main()
