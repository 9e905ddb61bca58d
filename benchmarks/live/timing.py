"""Measure the timing error of notes from shuffled OSC bundles and from a Pbind, through JACK."""

import contextlib
import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from harness import clients, jack, onsets
from harness.player import Player, run_player

NOTES, STEP_S, LENGTH_S, ROUNDS = 40, 0.125, 0.05, 5


@contextlib.contextmanager
def measuring(name: str, player: Player) -> Iterator[None]:
    """Record Vapar's output during the `with` block, and then print the notes' spacing errors."""
    with tempfile.TemporaryDirectory() as folder:
        recording, xruns_before = Path(folder, "recording.wav"), player.status()["xruns"]
        command = ["jack_rec", "-f", str(recording), "-d", "10", "-b", "32", "-B", "1000000"]
        with subprocess.Popen([*command, "PortAudio:out_0"], stdout=subprocess.DEVNULL):
            time.sleep(0.5)
            yield
        sound, rate_hz = soundfile.read(recording)
    errors_ms = 1000 * np.abs(np.diff(onsets.onsets_s(sound, rate_hz)) - STEP_S)
    print(
        f"{name}: {len(errors_ms) + 1} of {NOTES} notes; spacing off by {np.median(errors_ms):.3f} "
        f"ms (median), {errors_ms.max():.3f} ms at worst; {(errors_ms > 1).sum()} over 1 ms; "
        f"{player.status()['xruns'] - xruns_before} xruns"
    )


def send_shuffled_bundles(player: Player) -> None:
    """Send evenly spaced notes as time-tagged bundles, in a random order."""
    start_s = time.time() + 0.5
    messages: list[tuple] = [(n * STEP_S, "/note/on", 69, 100) for n in range(NOTES)]
    messages += [(n * STEP_S + LENGTH_S, "/note/off", 69) for n in range(NOTES)]
    for time_s, address, *arguments in random.sample(messages, len(messages)):
        player.send_at(start_s + time_s, address, *arguments)


def main() -> None:
    """Measure both senders in alternating rounds."""
    pattern = (
        rf"Pbind(\type, \vapar, \midinote, Pn(69, {NOTES}), \dur, {STEP_S}, \sustain, {LENGTH_S})"
        f".play; {NOTES * STEP_S + 0.5}.wait"
    )
    with jack.server(), run_player("--device", "system jack", *onsets.STACCATO_OPTIONS) as player:
        for _ in range(ROUNDS):
            with measuring("shuffled bundles", player):
                send_shuffled_bundles(player)
            with measuring("Pbind", player):
                clients.run_sclang(pattern, player.port)


if __name__ == "__main__":
    main()
