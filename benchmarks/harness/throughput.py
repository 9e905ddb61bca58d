"""Throughput in voices a CPU-second, on 64 held notes, for Vapar and for other programs."""

import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from vapar.engine import Engine

PITCHES = [55 + index % 8 for index in range(64)]
RATE_HZ, BLOCK, SECONDS, ROUNDS = 48_000, 128, 10, 9


def vapar_cpu_s(engine: Engine) -> float:
    """Return the CPU time for SECONDS of the notes, on one thread, with a Python call a block."""
    engine.render(BLOCK)
    start_s = time.thread_time()
    for note_id, pitch in enumerate(PITCHES):
        engine.note_on(pitch, 100, note_id)
    for _ in range(SECONDS * RATE_HZ // BLOCK):
        engine.render(BLOCK)
    assert engine.status()["voices"] == len(PITCHES)
    return time.thread_time() - start_s


def command_cpu_s(command: Sequence[str], files: dict[str, bytes]) -> float:
    """Run a program in a temporary folder that holds these files, and return its CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def csound_cpu_s(orchestra: str, channels: int, seconds: float) -> float:
    """Return Csound's CPU time to play the notes on instrument 1, including its start-up."""
    header = f"sr = {RATE_HZ}\nksmps = {BLOCK}\nnchnls = {channels}\n0dbfs = 1\n"
    score = "".join(f"i1 0 {seconds} {pitch}\n" for pitch in PITCHES)
    files = {"a.orc": (header + orchestra).encode(), "a.sco": score.encode()}
    return command_cpu_s(["csound", "-n", "-d", "a.orc", "a.sco"], files)


def compare_with_csound(make_engine: Callable[[], Engine], orchestra: str, channels: int) -> None:
    """Print the throughput of an engine and of a Csound orchestra, in alternating rounds."""

    def csound_s() -> float:
        """Return Csound's CPU time without its start-up."""
        return csound_cpu_s(orchestra, channels, SECONDS) - csound_cpu_s(orchestra, channels, 0.01)

    voice_seconds = len(PITCHES) * SECONDS
    rounds = [
        (voice_seconds / vapar_cpu_s(make_engine()), voice_seconds / csound_s())
        for _ in range(ROUNDS)
    ]
    ratios = [vapar_rate / csound_rate for vapar_rate, csound_rate in rounds]
    vapar_rate, csound_rate = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"Vapar {vapar_rate:.0f} voices a CPU-second, Csound {csound_rate:.0f}")
    print(f"ratio {statistics.median(ratios):.1f} (from {min(ratios):.1f} to {max(ratios):.1f})")
