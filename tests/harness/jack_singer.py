"""A JACK client that sings into `vapar play --follow`, and records what it plays."""

import multiprocessing
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from .measures import RATE_HZ

BLOCK = 128


def play_and_record(sound: np.ndarray, channel: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Vapar's left output and, on the same clock, the singing as its input port got it."""
    # In a new process, because PortAudio looks for JACK's server only once.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_sing, sound, channel).result()


def _sing(sound: np.ndarray, channel: int) -> tuple[np.ndarray, np.ndarray]:
    import sounddevice

    blocks = sound[: len(sound) // BLOCK * BLOCK].astype(np.float32).reshape(-1, BLOCK, 1)
    heard = np.zeros((len(blocks), BLOCK, 2), np.float32)
    places = {"out": -1, "in": -1}  # negative until the ports are joined

    def speak(out: np.ndarray, *_: object) -> None:
        out[:] = blocks[places["out"]] if 0 <= places["out"] < len(blocks) else 0
        places["out"] += places["out"] >= 0

    def listen(block: np.ndarray, *_: object) -> None:
        if 0 <= places["in"] < len(heard):
            heard[places["in"]] = block
        places["in"] += places["in"] >= 0

    theirs = _ports()
    their_input = [port for port in theirs if ":in_" in port][channel - 1]
    their_outputs = [port for port in theirs if ":out_" in port][:1]
    options = {"samplerate": RATE_HZ, "blocksize": BLOCK, "device": "system jack", "latency": "low"}
    try:
        with (
            sounddevice.OutputStream(channels=1, callback=speak, **options),
            sounddevice.InputStream(channels=2, callback=listen, **options),
        ):
            left, right, mouth = sorted(set(_ports()) - set(theirs))
            for pair in ((mouth, their_input), *((o, left) for o in their_outputs), (mouth, right)):
                subprocess.run(["jack_connect", *pair], check=True, timeout=20)
            places.update({"out": 0, "in": 0})
            deadline = time.monotonic() + 20 + 5 * len(sound) / RATE_HZ
            while places["in"] < len(heard) and time.monotonic() < deadline:
                time.sleep(0.05)
    finally:
        sounddevice._exit_handler()  # lets go of the server before it stops
    return heard[..., 0].ravel(), heard[..., 1].ravel()


def _ports() -> list[str]:
    listed = subprocess.run(["jack_lsp"], capture_output=True, text=True, check=True, timeout=20)
    return [port for port in listed.stdout.splitlines() if port.startswith("PortAudio")]
