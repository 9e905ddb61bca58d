"""Voices a CPU-second: the whole engine beside Csound, scsynth and FluidSynth, in turns.

On Debian: `apt install csound supercollider-server supercollider-language fluidsynth
timgm6mb-soundfont`.
"""

import multiprocessing
import os
import platform
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from harness import bank, speed, synthesizers
from harness.speed import BLOCK, PITCHES, RATE_HZ, ROUNDS, SECONDS
from vapar.base.cpu import available_cores
from vapar.engine import Engine
from vapar.engine.offline import rendering

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
CSOUND = "Csound's `adsynt2`, 80 partials"


def vapar_s() -> float:
    return speed.vapar_cpu_s(Engine())


def less_start_up(peer: Callable[[float], float]) -> Callable[[], float]:
    return lambda: peer(SECONDS + 0.1) - peer(0.1)


def holding() -> Engine:
    engine = Engine()
    for note_id, pitch in enumerate(PITCHES):
        engine.note_on(pitch, 100, note_id)
    return engine


def report_blocks() -> None:
    """Each block's least time in five equal renders, since this machine's own stalls differ."""
    times_s = np.zeros((5, SECONDS * RATE_HZ // BLOCK))
    for row in times_s:
        engine = holding()
        for number in range(len(row)):
            began_s = time.perf_counter()
            engine.render(BLOCK)
            row[number] = time.perf_counter() - began_s
    first, *rest = 1e6 * times_s.min(axis=0)
    print(
        f"A block lasts {1e6 * BLOCK / RATE_HZ:.0f} us. It takes {np.mean(rest):.0f} on average "
        f"and {max(rest):.0f} at worst, or {first:.0f} where all the notes start. With "
        f"stalls: {1e6 * times_s[:, 1:].mean():.0f} and {1e6 * times_s[:, 1:].max():.0f}."
    )


def report_cores() -> None:
    def wall_s(threads: int) -> float:
        with rendering.render_threads(engine := holding(), threads):
            began_s = time.perf_counter()
            engine.render(SECONDS * RATE_HZ)
            return time.perf_counter() - began_s

    gain = statistics.median(wall_s(1) / wall_s(available_cores()) for _ in range(ROUNDS))
    print(f"Offline, {available_cores()} cores render it {gain:.2f} times as fast as one.")


def main() -> None:
    players: dict[str, Callable[[], float]] = {"Vapar": vapar_s}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as narrow:
        if platform.machine() == "x86_64":
            before = dict(os.environ)
            os.environ.update(AVX2)
            narrow.submit(vapar_s).result()  # starts it, and compiles
            os.environ.clear()
            os.environ.update(before)
            players["Vapar, compiled for AVX2 alone"] = lambda: narrow.submit(vapar_s).result()
        players |= {
            CSOUND: less_start_up(synthesizers.csound_s),
            "scsynth, 80 `SinOsc`": less_start_up(synthesizers.Scsynth()),
            "FluidSynth, one sample": less_start_up(synthesizers.fluidsynth_s),
        }
        times_s = np.array([[play() for play in players.values()] for _ in range(ROUNDS)])
    print("| | voices a CPU-second | times Csound's (range) |\n| --- | --- | --- |")
    for name, own_s in zip(players, times_s.T, strict=True):
        ratios = times_s[:, list(players).index(CSOUND)] / own_s
        print(
            f"| {name} | {len(PITCHES) * SECONDS / np.median(own_s):,.0f} | "
            f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f}) |"
        )
    report_blocks()
    bank.report()
    report_cores()


if __name__ == "__main__":
    main()
