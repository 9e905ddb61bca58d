"""A private JACK server on the dummy driver."""

import contextlib
import os
import subprocess
import time
from collections.abc import Iterator

MIDI_BACKEND = "mido.backends.rtmidi/UNIX_JACK"


@contextlib.contextmanager
def server(*options: str) -> Iterator[subprocess.Popen[bytes]]:
    """Start jackd at 48 kHz in periods of 128 frames, and yield its process.

    Inside the `with` block, this process and its children connect to that server. `options` are
    passed to jackd.
    """
    name = f"vapar-check{os.environ.get('PYTEST_XDIST_WORKER', '')}"
    saved_environment = dict(os.environ)
    os.environ.update(
        JACK_DEFAULT_SERVER=name,
        JACK_NO_AUDIO_RESERVATION="1",
        JACK_NO_START_SERVER="1",
        MIDO_BACKEND=MIDI_BACKEND,
    )
    command = ["jackd", "-n", name, "-R", *options, "-d", "dummy", "-r", "48000", "-p", "128"]
    quiet = subprocess.DEVNULL
    jackd = subprocess.Popen(command, stdout=quiet, stderr=quiet)
    try:
        deadline = time.monotonic() + 20
        while subprocess.run(["jack_lsp"], stdout=quiet, stderr=quiet).returncode:
            if jackd.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"`{' '.join(command)}` did not start")
            time.sleep(0.1)
        yield jackd
    finally:
        jackd.terminate()
        try:
            jackd.wait(10)
        except subprocess.TimeoutExpired:
            jackd.kill()
        os.environ.clear()
        os.environ.update(saved_environment)
