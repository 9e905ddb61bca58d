"""Send Ctrl-C to a command at random moments of a long read, and count how often it stops cleanly.

The command is `vapar pitch`, with an older output in place. A run stops cleanly if it exits with
status 130 and one line, and leaves the older output whole and no other file. The moments are drawn
from the time that reading takes, counted from when the input is opened. This works on Linux only.
"""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np
import soundfile

from harness.formats.sound_variants import encode_media
from harness.measures import RATE_HZ
from vapar.base import audio

OLDER = "the older output\n"
PIECE_S = 10


def write_long_file(path: Path, minutes: float) -> None:
    """Write a long stereo recording, in the format that the path's suffix names."""
    piece = np.random.default_rng(0).normal(0, 0.05, (PIECE_S * RATE_HZ, 2))
    repeats = round(minutes * 60 / PIECE_S)
    if path.suffix != ".m4a":
        with soundfile.SoundFile(path, "w", RATE_HZ, 2) as file:
            for _ in range(repeats):
                file.write(piece)
        return
    # Repeating the packets is much faster than encoding them all.
    (raw := path.with_suffix(".aac")).write_bytes(encode_media(piece, "adts") * repeats)
    with av.open(raw) as source, av.open(path, "w") as out:
        track = out.add_stream_from_template(source.streams.audio[0])
        for packet in source.demux():
            if packet.size:
                packet.stream = track
                out.mux(packet)
    raw.unlink()


def has_open(pid: int, path: Path) -> bool:
    """Return whether a process has a file open."""
    with contextlib.suppress(OSError):
        return any(os.readlink(link) == str(path) for link in Path(f"/proc/{pid}/fd").iterdir())
    return False


def interrupt(path: Path, delay_s: float) -> tuple[bool, float]:
    """Interrupt a command that reads a file. Return whether it stopped cleanly, and how soon."""
    (output := path.with_name("out.csv")).write_text(OLDER)
    program = "import sys; from vapar.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "pitch", path, "-o", output]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        while child.poll() is None and not has_open(child.pid, path):
            time.sleep(0.002)
        time.sleep(delay_s)
        child.send_signal(signal.SIGINT)
        sent_s = time.perf_counter()
        try:
            printed = child.communicate(timeout=5)[1]
        except subprocess.TimeoutExpired:
            child.kill()
            printed = ""
    is_whole = output.read_text() == OLDER and set(path.parent.iterdir()) == {path, output}
    has_stopped = (child.returncode, printed) == (130, "vapar: interrupted\n")
    return has_stopped and is_whole, time.perf_counter() - sent_s


def main() -> None:
    """Print the number of clean stops for each format, and fail unless all were."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suffixes", nargs="*", default=["wav", "flac", "m4a"])
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng, failures = np.random.default_rng(args.seed), 0
    for suffix in args.suffixes:
        with tempfile.TemporaryDirectory() as folder:
            write_long_file(path := Path(folder).resolve() / f"long.{suffix}", args.minutes)
            start_s = time.perf_counter()
            audio.open_mono(path)
            read_s = time.perf_counter() - start_s
            results = [interrupt(path, delay_s) for delay_s in rng.uniform(0, read_s, args.runs)]
        clean, waits_s = zip(*results, strict=True)
        failures += args.runs - sum(clean)
        print(
            f"{suffix}: {sum(clean)} of {args.runs} stopped with the older output whole, "
            f"within {max(waits_s):.2f} s (a read takes {read_s:.1f} s)",
            flush=True,
        )
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
