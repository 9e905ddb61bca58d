"""The effect on sounds that it never had, CANNe's error, its phase, and both together on JACK."""

import time
from pathlib import Path

import librosa
import numpy as np
import soundfile

from harness import data, empty, inversion, jack
from harness.measures import RATE_HZ, cents_off, load
from harness.player import Player, run_player
from vapar.engine import Engine
from vapar.engine.offline import fx
from vapar.models.spectral import model
from vapar.models.training.spectral import canne
from vapar.patches import patch

TURNS, SECONDS = 6, 10


def through(sound: np.ndarray, **settings: float) -> np.ndarray:
    engine = Engine("anne")
    for name, value in settings.items():
        engine.set(name, value)
    return np.concatenate(list(fx.apply_effect([engine], [sound[:, None]], 1)))[:, 0]


def convergence(wanted: np.ndarray, made: np.ndarray) -> float:
    wanted, made = (np.abs(librosa.stft(each, n_fft=4_096)) for each in (wanted, made))
    return float(np.linalg.norm(made - wanted) / np.linalg.norm(wanted))


def effect() -> None:
    groups = {"oboe": [load(path) for path, _ in data.notes("oboe")]}
    groups["phrases"] = [load(path) for path in sorted(data.folder().glob("phrases/*.wav"))]
    for name, sounds in groups.items():
        each = np.array([convergence(sound, through(sound)) for sound in sounds])
        print(f"effect, {name}: {each.mean():.3f}, squared {np.mean(each**2):.3f}", end="")
        print(f", worst {each.max():.3f} of {len(each)}")
    neutral = through(sound := groups["oboe"][4])
    moved = [convergence(neutral, through(sound, **{f"effect_{x}": 3})) for x in "abcde"]
    print(f"each knob at 3, against neutral: {np.round(moved, 2)}")


def synthesizer() -> None:
    own = model.load(patch.find_model("canne"), [model.CANNE])
    paths = [path for path in data.folder().glob("notes/*/*") if path.name in own.held_out]
    unheard = [path for path, _ in data.notes("violin_vibrato_soft")]
    for name, some in (("held-out notes", paths), ("another violin", unheard)):
        each = canne.convergences(own, [clip for path in some for clip in canne.read(path)])
        print(f"CANNe, {len(some)} {name}: {each.mean():.3f}, squared {np.mean(each**2):.3f}")


def phase() -> None:
    folders = ("cello", "flute", "trumpet", "violin_iowa", "voice")
    notes = [load(path, 3) for name in folders for path, _ in data.notes(name)[4::16]]
    ways = {
        "heap integration": inversion.invert_with_rtpghi,
        "Griffin-Lim": lambda given: librosa.griffinlim(given, n_iter=32, random_state=0),
    }
    spectrograms = list(map(inversion.magnitudes, notes))
    for name, invert in ways.items():
        invert(spectrograms[0])
        began_s, made = time.perf_counter(), list(map(invert, spectrograms))
        share = (time.perf_counter() - began_s) / sum(map(len, notes)) * RATE_HZ
        each = np.array(list(map(inversion.spectral_convergence, spectrograms, made)))
        print(f"{name}, {len(notes)} notes: {each.mean():.3f}, squared", end=" ")
        print(f"{np.mean(each**2):.3f}; {1000 * share:.1f} ms a second of sound")


def live() -> None:
    pitches, ours, theirs = range(45, 93, 3), 0, 0
    with jack.server():
        for turn in range(TURNS):
            with run_player("canne", "--device", "system jack", "--midi", "none") as player:
                player.send("/effect/load", "anne")
                time.sleep(1)
                before = player.status()["xruns"]
                for pitch in pitches:
                    player.send("/note/on", pitch, 70)
                time.sleep(SECONDS)
                ours += (status := player.status())["xruns"] - before
                assert status["voices"] == len(pitches)
                if not turn:
                    print(f"load {status['load']:.0%}, late {status['late']}; {in_tune(player)}")
            with empty.counting_xruns() as xruns:
                time.sleep(1)
                before = xruns()
                time.sleep(SECONDS)
                theirs += xruns() - before
        empty.let_go()
    print(f"16 voices and the effect: {ours} xruns, and an empty callback {theirs}")


def in_tune(player: Player) -> str:
    errors = []
    for pitch in range(36, 97, 6):
        player.send("/panic")
        player.send("/note/on", pitch, 100)
        time.sleep(0.3)
        player.ask("/record/start")
        time.sleep(0.7)
        path = Path(player.ask("/record/stop").params[1])
        errors.append(abs(np.median(cents_off(soundfile.read(path)[0][:, 0], pitch))))
        path.unlink()
    return f"notes are at most {max(errors):.2f} cents off"


if __name__ == "__main__":
    for part in (effect, synthesizer, phase, live):
        part()
