"""Measure the delay from sending a note-on to its first sample, as another JACK client sees it.

A sample's time is when its block reached this client, plus its offset in the block. A sound card's
own buffer and converters would add to this.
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


class OnsetDetector:
    """An input callback that notes the time of the first sample above THRESHOLD.

    It runs on PortAudio's thread. Set `onset_s` to None to wait for the next onset.
    """

    def __init__(self) -> None:
        self.onset_s: float | None = None
        self.is_silent = True

    def __call__(self, block: np.ndarray, *_: Any) -> None:
        now_s, loud = time.perf_counter(), np.abs(block[:, 0]) > THRESHOLD
        self.is_silent = not block.any()
        if self.onset_s is None and loud.any():
            self.onset_s = now_s + loud.argmax() / RATE_HZ


def measure(name: str, detector: OnsetDetector, send_note: Callable[[int, int], None]) -> None:
    """Play NOTES notes through `send_note(pitch, velocity)`, and print their delays."""
    delays_ms = []
    for index in range(NOTES):
        while not detector.is_silent:
            time.sleep(0.005)
        # A random wait lets notes fall anywhere in a period.
        time.sleep(random.uniform(0.01, 0.02))
        detector.onset_s, sent_s = None, time.perf_counter()
        send_note(55 + index % 40, 100)
        time.sleep(0.06)
        delays_ms.append(1000 * (detector.onset_s - sent_s) if detector.onset_s else np.inf)
        send_note(55 + index % 40, 0)
    median, percentile_99 = np.percentile(delays_ms, [50, 99])
    print(
        f"{name}: median {median:.1f} ms ({median * RATE_HZ / BLOCK / 1000:.1f} periods), "
        f"99th percentile {percentile_99:.1f} ms, worst {max(delays_ms):.1f} ms"
    )


def main() -> None:
    """Measure the delay over OSC, and then over MIDI."""
    arguments = "--device", "system jack", "--midi", "virtual", "--set", "release_ms=5"
    with jack.server(), run_player(*arguments, "--set", "reverb=0") as player:
        # sounddevice looks for JACK's clients only once, on import.
        import sounddevice

        backend, detector = mido.Backend(jack.MIDI_BACKEND), OnsetDetector()
        port = next(name for name in backend.get_output_names() if "Vapar" in name)
        with (
            sounddevice.InputStream(
                RATE_HZ, BLOCK, "PortAudio", 1, latency="low", callback=detector
            ),
            backend.open_output(port) as keyboard,
        ):
            measure(
                "OSC", detector, lambda pitch, velocity: player.send("/note/on", pitch, velocity)
            )
            measure(
                "MIDI",
                detector,
                lambda pitch, velocity: keyboard.send(
                    mido.Message("note_on", note=pitch, velocity=velocity)
                ),
            )
        # PortAudio must disconnect before the server stops.
        sounddevice._exit_handler()


if __name__ == "__main__":
    main()
