"""Voices a CPU-second, with 64 held notes, in rounds that alternate with a peer's."""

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
    """The whole engine and the Python call for each block, all on one thread."""
    engine.render(BLOCK)
    began_s = time.thread_time()
    for note_id, pitch in enumerate(PITCHES):
        engine.note_on(pitch, 100, note_id)
    for _ in range(SECONDS * RATE_HZ // BLOCK):
        engine.render(BLOCK)
    assert engine.status()["voices"] == len(PITCHES)
    return time.thread_time() - began_s


def command_cpu_s(command: Sequence[str], files: dict[str, bytes]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def csound_cpu_s(orchestra: str, channels: int, seconds: float) -> float:
    header = f"sr = {RATE_HZ}\nksmps = {BLOCK}\nnchnls = {channels}\n0dbfs = 1\n"
    score = "".join(f"i1 0 {seconds} {pitch}\n" for pitch in PITCHES)
    files = {"a.orc": (header + orchestra).encode(), "a.sco": score.encode()}
    return command_cpu_s(["csound", "-n", "-d", "a.orc", "a.sco"], files)


def beside_csound(make: Callable[[], Engine], orchestra: str, channels: int) -> None:
    def theirs_s() -> float:
        return csound_cpu_s(orchestra, channels, SECONDS) - csound_cpu_s(orchestra, channels, 0.01)

    work = len(PITCHES) * SECONDS
    rounds = [(work / vapar_cpu_s(make()), work / theirs_s()) for _ in range(ROUNDS)]
    ratios = [ours / theirs for ours, theirs in rounds]
    ours, theirs = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"Vapar {ours:.0f} voices a CPU-second, Csound {theirs:.0f}")
    print(f"ratio {statistics.median(ratios):.1f} (from {min(ratios):.1f} to {max(ratios):.1f})")
