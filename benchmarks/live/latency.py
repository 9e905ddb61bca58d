"""From sending a note-on to its first sample, as another JACK client sees it.

A sample's time is when its block reached this client, plus its place in the block. The sound
card's own buffer and converters come on top.
"""

import random
import time
from collections.abc import Callable
from typing import Any

import mido
import numpy as np

from harness import jack
from harness.player import run_player

NOTES, RATE_HZ, BLOCK = 200, 48_000, 128
THRESHOLD = 1e-4  # -80 dB


class Ear:
    def __init__(self) -> None:
        self.heard_s: float | None = None
        self.silent = True

    def __call__(self, block: np.ndarray, *_: Any) -> None:
        now_s, loud = time.perf_counter(), np.abs(block[:, 0]) > THRESHOLD
        self.silent = not block.any()
        if self.heard_s is None and loud.any():
            self.heard_s = now_s + loud.argmax() / RATE_HZ


def measure(name: str, ear: Ear, note: Callable[[int, int], None]) -> None:
    delays_ms = []
    for index in range(NOTES):
        while not ear.silent:
            time.sleep(0.005)
        time.sleep(random.uniform(0.01, 0.02))  # so that notes fall anywhere in a period
        ear.heard_s, sent_s = None, time.perf_counter()
        note(55 + index % 40, 100)
        time.sleep(0.06)
        delays_ms.append(1000 * (ear.heard_s - sent_s) if ear.heard_s else np.inf)
        note(55 + index % 40, 0)
    median, high = np.percentile(delays_ms, [50, 99])
    print(
        f"{name}: median {median:.1f} ms ({median * RATE_HZ / BLOCK / 1000:.1f} periods), "
        f"99th percentile {high:.1f} ms, worst {max(delays_ms):.1f} ms"
    )


def main() -> None:
    arguments = "--device", "system jack", "--midi", "virtual", "--set", "release_ms=5"
    with jack.server(), run_player(*arguments, "--set", "reverb=0") as player:
        import sounddevice  # it looks for JACK's clients once, on import

        backend, ear = mido.Backend(jack.MIDI_BACKEND), Ear()
        port = next(name for name in backend.get_output_names() if "Vapar" in name)
        with (
            sounddevice.InputStream(RATE_HZ, BLOCK, "PortAudio", 1, latency="low", callback=ear),
            backend.open_output(port) as keyboard,
        ):
            measure("OSC", ear, lambda pitch, velocity: player.send("/note/on", pitch, velocity))
            measure(
                "MIDI", ear, lambda p, v: keyboard.send(mido.Message("note_on", note=p, velocity=v))
            )
        sounddevice._exit_handler()  # lets go of the server before it stops


if __name__ == "__main__":
    main()
