"""Evaluate the spectral models: the effect, CANNe, phase reconstruction, and live play on JACK."""

import time
from pathlib import Path

import librosa
import numpy as np
import soundfile

from harness import data, empty_callback, inversion, jack
from harness.measures import RATE_HZ, cents_off, load
from harness.player import Player, run_player
from vapar.engine import Engine
from vapar.engine.offline import fx
from vapar.models.spectral import model
from vapar.models.training.spectral import canne
from vapar.patches import patch

TURNS, SECONDS = 6, 10


def apply_effect(sound: np.ndarray, **settings: float) -> np.ndarray:
    """Return a mono sound after the factory's effect, with these parameter settings."""
    engine = Engine("anne")
    for name, value in settings.items():
        engine.set(name, value)
    return np.concatenate(list(fx.apply_effect([engine], [sound[:, None]], 1)))[:, 0]


def convergence(target: np.ndarray, output: np.ndarray) -> float:
    """Return the spectral convergence: the norm of the magnitude error over that of the target."""
    target, output = (np.abs(librosa.stft(sound, n_fft=4_096)) for sound in (target, output))
    return float(np.linalg.norm(output - target) / np.linalg.norm(target))


def describe(convergences: np.ndarray) -> str:
    """Return the mean and the mean square of several convergences, as text."""
    return f"{convergences.mean():.3f}, squared {np.mean(convergences**2):.3f}"


def report_effect() -> None:
    """Print the neutral effect's error on sounds outside its training, and each knob's reach."""
    groups = {"oboe": [load(path) for path, _ in data.notes("oboe")]}
    groups["phrases"] = [load(path) for path in sorted(data.folder().glob("phrases/*.wav"))]
    for name, sounds in groups.items():
        errors = np.array([convergence(sound, apply_effect(sound)) for sound in sounds])
        print(f"effect, {name}: {describe(errors)}, worst {errors.max():.3f} of {len(errors)}")
    neutral = apply_effect(sound := groups["oboe"][4])
    changes = [convergence(neutral, apply_effect(sound, **{f"effect_{x}": 3})) for x in "abcde"]
    print(f"each knob at 3, against neutral: {np.round(changes, 2)}")


def report_canne() -> None:
    """Print CANNe's error on its held-out notes, and on a violin outside its training."""
    factory_model = model.load(patch.find_model("canne"), [model.CANNE])
    paths = [
        path for path in data.folder().glob("notes/*/*") if path.name in factory_model.held_out
    ]
    other_violin = [path for path, _ in data.notes("violin_vibrato_soft")]
    for name, group in (("held-out notes", paths), ("another violin", other_violin)):
        errors = canne.convergences(
            factory_model, [clip for path in group for clip in canne.read(path)]
        )
        print(f"CANNe, {len(group)} {name}: {describe(errors)}")


def report_phase_reconstruction() -> None:
    """Print the error and the speed of heap integration and of Griffin-Lim."""
    folders = ("cello", "flute", "trumpet", "violin_iowa", "voice")
    notes = [load(path, 3) for name in folders for path, _ in data.notes(name)[4::16]]
    methods = {
        "heap integration": inversion.invert_with_rtpghi,
        "Griffin-Lim": lambda magnitudes: librosa.griffinlim(magnitudes, n_iter=32, random_state=0),
    }
    spectrograms = list(map(inversion.magnitudes, notes))
    for name, invert in methods.items():
        invert(spectrograms[0])
        start_s = time.perf_counter()
        output = list(map(invert, spectrograms))
        cpu_load = (time.perf_counter() - start_s) / sum(map(len, notes)) * RATE_HZ
        errors = np.array(list(map(inversion.spectral_convergence, spectrograms, output)))
        print(
            f"{name}, {len(notes)} notes: {describe(errors)}; "
            f"{1000 * cpu_load:.1f} ms a second of sound"
        )


def report_live() -> None:
    """Print the xruns of 16 CANNe voices with the effect, in turns with an empty callback."""
    pitches = range(45, 93, 3)
    vapar_xruns, empty_xruns = 0.0, 0
    with jack.server():
        for turn in range(TURNS):
            with run_player("canne", "--device", "system jack", "--midi", "none") as player:
                player.send("/effect/load", "anne")
                time.sleep(1)
                before = player.status()["xruns"]
                for pitch in pitches:
                    player.send("/note/on", pitch, 70)
                time.sleep(SECONDS)
                vapar_xruns += (status := player.status())["xruns"] - before
                assert status["voices"] == len(pitches)
                if not turn:
                    print(f"load {status['load']:.0%}, late {status['late']}; {tuning(player)}")
            with empty_callback.counting_xruns() as xruns:
                time.sleep(1)
                before = xruns()
                time.sleep(SECONDS)
                empty_xruns += xruns() - before
        empty_callback.disconnect()
    print(f"16 voices and the effect: {vapar_xruns:.0f} xruns, and an empty callback {empty_xruns}")


def tuning(player: Player) -> str:
    """Record notes over five octaves, and return a report of the largest pitch error."""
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
    report_effect()
    report_canne()
    report_phase_reconstruction()
    report_live()
