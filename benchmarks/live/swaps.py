"""Swap patch and model 200 times under 8 held notes on JACK, and look for xruns and clicks.

An empty callback is the baseline for xruns. A click is a burst above 23 kHz, where no partial lies.
The burst is also measured with no swaps, and on a hard splice between two of the instruments.
"""

import itertools
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from harness import empty_callback, jack
from harness.commands import resident_mb
from harness.player import Player, run_player
from vapar.base.units import gain_to_db
from vapar.patches.folders import FACTORY

SWAPS, TURNS, INTERVAL_S = 200, 5, 0.1
KEYS = (55, 57, 60, 62, 64, 67, 69, 72)
MODELS = ("violin", "cello", "flute", "clarinet", "oboe", "trumpet", "voice", "harmonium")


def burst_db(sound: np.ndarray) -> float:
    """Return the peak level above 23 kHz, in dB of full scale."""
    taps = np.arange(-255, 256)
    highpass = np.sinc(taps / 48) / 48 * (-1.0) ** taps * np.kaiser(len(taps), 10)
    return float(gain_to_db(np.abs(np.convolve(sound, highpass, "valid")).max()))


def record(player: Player, name: str, swaps: list[str]) -> tuple[np.ndarray, float]:
    """Load each patch in turn while recording, and return the left channel and the xruns.

    An empty name in `swaps` waits without loading anything.
    """
    player.ask("/record/start", name)
    before = player.status()["xruns"]
    for patch in swaps:
        if patch:
            player.send("/patch/load", patch)
        time.sleep(INTERVAL_S)
    xruns = player.status()["xruns"] - before
    return soundfile.read(player.ask("/record/stop").params[1])[0][:, 0], xruns


def main() -> None:
    """Alternate the swaps with the empty callback, and print the xruns, memory and bursts."""
    with tempfile.TemporaryDirectory() as folder, jack.server():
        for number, model in enumerate(MODELS):
            shutil.copy(FACTORY / f"{model}.vapar", folder)
            values = {"noise_db": -90, "pan": number % 3 / 2 - 0.5, "reverb": number % 2 / 4}
            text = f"model: {model}.vapar\nparameters: {values}"
            Path(folder, f"my-{model}.yaml").write_text(text)
        names = itertools.cycle(f"my-{model}" for model in MODELS)
        options = "--device", "system jack", "--midi", "none", "--folder", folder
        with run_player(Path(folder, "my-violin.yaml"), *options) as player:
            for key in KEYS:
                player.send("/note/on", key, 80)
            unswapped, _ = record(player, "unswapped", [""] * 20)
            sounds, xruns, empty_xruns = [], [], []
            memory_mb = [resident_mb(player.process.pid)]
            for turn in range(TURNS):
                swaps = list(itertools.islice(names, SWAPS // TURNS))
                sound, count = record(player, f"turn{turn}", swaps)
                sounds.append(sound)
                xruns.append(count)
                memory_mb.append(resident_mb(player.process.pid))
                with empty_callback.counting_xruns() as xruns_so_far:
                    time.sleep(len(swaps) * INTERVAL_S)
                    empty_xruns.append(xruns_so_far())
            status = player.status()
            for key in KEYS:
                player.send("/note/off", key)
            time.sleep(3)
            print(f"{status['voices']} voices held, {player.status()['voices']} left; ", end="")
        empty_callback.disconnect()
    print(f"{status['errors']} errors; xruns {xruns}, empty callback {empty_xruns}")
    print(f"memory before and after each turn, MB: {np.round(memory_mb, 1)}")
    splice = np.concatenate([unswapped[:48_000], sounds[0][24_000:72_000]])
    print(
        f"burst: {max(map(burst_db, sounds)):.0f} dB with swaps, "
        f"{burst_db(unswapped):.0f} with none, "
        f"{burst_db(splice):.0f} at a splice"
    )


if __name__ == "__main__":
    main()
