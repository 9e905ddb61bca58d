"""Voices a CPU-second: the whole engine beside Csound's adsynt2 with 80 partials a voice."""

import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from vapar.engine import Engine

PITCHES = [55 + index % 8 for index in range(64)]
RATE_HZ, BLOCK, SECONDS, ROUNDS = 48_000, 128, 10, 15
ORCHESTRA = f"""
sr = {RATE_HZ}
ksmps = {BLOCK}
nchnls = 1
0dbfs = 1
giSine ftgen 1, 0, 16384, 10, 1
giRatios ftgen 2, 0, -80, -2, {", ".join(str(k) for k in range(1, 81))}
giLevels ftgen 3, 0, -80, -2, {", ".join(f"{1 / k:.5f}" for k in range(1, 81))}
instr 1
  out adsynt2(0.005, cpsmidinn(p4), giSine, giRatios, giLevels, 80)
endin
"""


def vapar_cpu_s() -> float:
    """Bank, noise, decoder, limiter and the Python call for each block, all on one thread."""
    engine = Engine(rate_hz=RATE_HZ)
    time.sleep(0.5)  # NumPy's BLAS threads spin for a while after a model is loaded
    began_s = time.process_time()
    for note_id, pitch in enumerate(PITCHES):
        engine.note_on(pitch, 100, note_id)
    for _ in range(SECONDS * RATE_HZ // BLOCK):
        engine.render(BLOCK)
    assert engine.status()["voices"] == len(PITCHES)
    return time.process_time() - began_s


def csound_cpu_s(seconds: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bank.orc").write_text(ORCHESTRA)
        Path(folder, "bank.sco").write_text("".join(f"i1 0 {seconds} {p}\n" for p in PITCHES))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = ["csound", "-n", "-d", "bank.orc", "bank.sco"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    work = len(PITCHES) * SECONDS
    rounds = [
        (work / vapar_cpu_s(), work / (csound_cpu_s(SECONDS) - csound_cpu_s(0.01)))
        for _ in range(ROUNDS)
    ]
    ratios = [ours / theirs for ours, theirs in rounds]
    ours, theirs = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"Vapar {ours:.0f} voices a CPU-second, Csound {theirs:.0f}")
    print(f"ratio {statistics.median(ratios):.1f} (from {min(ratios):.1f} to {max(ratios):.1f})")


if __name__ == "__main__":
    main()
