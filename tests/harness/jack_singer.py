"""A JACK client that plays singing into `vapar play --follow`, and records Vapar's output."""

import multiprocessing
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from .measures import RATE_HZ

BLOCK = 128


def play_and_record(sound: np.ndarray, channel: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Play a mono sound into Vapar's input `channel`, which counts from 1.

    Return Vapar's left output and, on the same clock, the singing as Vapar's input port got it.
    """
    # A new process is needed, because PortAudio looks for the JACK server only once.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run_client, sound, channel).result()


def _run_client(sound: np.ndarray, channel: int) -> tuple[np.ndarray, np.ndarray]:
    """Do the work of `play_and_record`, in the child process."""
    import sounddevice

    blocks = sound[: len(sound) // BLOCK * BLOCK].astype(np.float32).reshape(-1, BLOCK, 1)
    recorded = np.zeros((len(blocks), BLOCK, 2), np.float32)
    # The index of each stream's next block. It is negative until the ports are connected.
    next_block = {"out": -1, "in": -1}

    def output_callback(out: np.ndarray, *_: object) -> None:
        """Play the next block of singing, on PortAudio's thread."""
        out[:] = blocks[next_block["out"]] if 0 <= next_block["out"] < len(blocks) else 0
        next_block["out"] += next_block["out"] >= 0

    def input_callback(block: np.ndarray, *_: object) -> None:
        """Store the next block of both recorded channels, on PortAudio's thread."""
        if 0 <= next_block["in"] < len(recorded):
            recorded[next_block["in"]] = block
        next_block["in"] += next_block["in"] >= 0

    vapar_ports = _portaudio_ports()
    vapar_input = [port for port in vapar_ports if ":in_" in port][channel - 1]
    vapar_outputs = [port for port in vapar_ports if ":out_" in port][:1]
    options = {"samplerate": RATE_HZ, "blocksize": BLOCK, "device": "system jack", "latency": "low"}
    try:
        with (
            sounddevice.OutputStream(channels=1, callback=output_callback, **options),
            sounddevice.InputStream(channels=2, callback=input_callback, **options),
        ):
            left, right, singer_output = sorted(set(_portaudio_ports()) - set(vapar_ports))
            monitoring = [(output, left) for output in vapar_outputs]
            for pair in ((singer_output, vapar_input), *monitoring, (singer_output, right)):
                subprocess.run(["jack_connect", *pair], check=True, timeout=20)
            next_block.update({"out": 0, "in": 0})
            deadline = time.monotonic() + 20 + 5 * len(sound) / RATE_HZ
            while next_block["in"] < len(recorded) and time.monotonic() < deadline:
                time.sleep(0.05)
    finally:
        # PortAudio must disconnect before the server stops.
        sounddevice._exit_handler()
    return recorded[..., 0].ravel(), recorded[..., 1].ravel()


def _portaudio_ports() -> list[str]:
    """Return the names of the JACK ports of all PortAudio clients."""
    listed = subprocess.run(["jack_lsp"], capture_output=True, text=True, check=True, timeout=20)
    return [port for port in listed.stdout.splitlines() if port.startswith("PortAudio")]
