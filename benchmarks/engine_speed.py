"""Compare the engine's voices a CPU-second with those of Csound, scsynth and FluidSynth.

On Debian: `apt install csound supercollider-server supercollider-language fluidsynth
timgm6mb-soundfont`.
"""

import multiprocessing
import os
import platform
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from harness import harmonic_bank, other_synthesizers, throughput
from harness.throughput import BLOCK, PITCHES, RATE_HZ, ROUNDS, SECONDS
from vapar.engine import Engine

AVX2_ENVIRONMENT = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
CSOUND = "Csound's `adsynt2`, 80 partials"


def vapar_s() -> float:
    """Return the CPU time that the default patch takes for the held notes."""
    return throughput.vapar_cpu_s(Engine())


def without_start_up(cpu_s: Callable[[float], float]) -> Callable[[], float]:
    """Return a function that times another synthesizer, less the time that it takes to start."""
    return lambda: cpu_s(SECONDS + 0.1) - cpu_s(0.1)


def engine_with_held_notes() -> Engine:
    """Return a new engine on which the notes have been started."""
    engine = Engine()
    for note_id, pitch in enumerate(PITCHES):
        engine.note_on(pitch, 100, note_id)
    return engine


def report_blocks() -> None:
    """Print the time that a block takes.

    Each block counts with its least time in five equal renders, which removes the machine's stalls.
    """
    times_s = np.zeros((5, SECONDS * RATE_HZ // BLOCK))
    for row in times_s:
        engine = engine_with_held_notes()
        for block in range(len(row)):
            start_s = time.perf_counter()
            engine.render(BLOCK)
            row[block] = time.perf_counter() - start_s
    first_us, *later_us = 1e6 * times_s.min(axis=0)
    print(
        f"A block lasts {1e6 * BLOCK / RATE_HZ:.0f} us. "
        f"It takes {np.mean(later_us):.0f} on average "
        f"and {max(later_us):.0f} at worst, or {first_us:.0f} where all the notes start. With "
        f"stalls: {1e6 * times_s[:, 1:].mean():.0f} and {1e6 * times_s[:, 1:].max():.0f}."
    )


def main() -> None:
    """Time all synthesizers in alternating rounds, and print the table and the other reports."""
    synthesizers: dict[str, Callable[[], float]] = {"Vapar": vapar_s}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as avx2_process:
        if platform.machine() == "x86_64":
            saved_environment = dict(os.environ)
            os.environ.update(AVX2_ENVIRONMENT)
            avx2_process.submit(vapar_s).result()  # This starts the process, and compiles.
            os.environ.clear()
            os.environ.update(saved_environment)
            synthesizers["Vapar, compiled for AVX2 alone"] = lambda: avx2_process.submit(
                vapar_s
            ).result()
        synthesizers |= {
            CSOUND: without_start_up(other_synthesizers.csound_s),
            "scsynth, 80 `SinOsc`": without_start_up(other_synthesizers.Scsynth()),
            "FluidSynth, one sample": without_start_up(other_synthesizers.fluidsynth_s),
        }
        times_s = np.array([[run() for run in synthesizers.values()] for _ in range(ROUNDS)])
    print("| | voices a CPU-second | times Csound's (range) |\n| --- | --- | --- |")
    for name, rounds_s in zip(synthesizers, times_s.T, strict=True):
        ratios = times_s[:, list(synthesizers).index(CSOUND)] / rounds_s
        print(
            f"| {name} | {len(PITCHES) * SECONDS / np.median(rounds_s):,.0f} | "
            f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f}) |"
        )
    report_blocks()
    harmonic_bank.report()


if __name__ == "__main__":
    main()
