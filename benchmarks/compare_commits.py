"""Compare this checkout's speed and first compile with another commit's, in alternating rounds.

    python benchmarks/compare_commits.py e1b43b1

Each side runs in processes of its own, through the public interface. The first case is the one
that `engine_speed.py` times. Every figure is CPU time, and a ratio below 1 favours this checkout.
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
RATE_HZ, BLOCK, SECONDS = 48_000, 128, 10
# Each case is a patch, how many notes sound at once, and how many seconds each lasts.
CASES = {
    "64 held violin notes": ("violin", 64, SECONDS),
    "16 lines of short violin notes": ("violin", 16, 0.125),
    "16 held FM notes": ("brass", 16, SECONDS),
    "8 held spectral notes": ("canne", 8, SECONDS),
}
COMPILE = "first compile"


def time_case(case: str) -> float:
    """Return the CPU seconds that it takes to render a case, or to make the first engine."""
    began_s = time.process_time()
    from vapar.engine import Engine

    if case == COMPILE:
        Engine().render(BLOCK)
        return time.process_time() - began_s
    patch, lines, length_s = CASES[case]
    engine = Engine(patch)
    for step in range(round(SECONDS / length_s)):
        for line in range(lines):
            pitch, note_id = 55 + line % 8 + 3 * (step % 8), step * lines + line
            engine.note_on(pitch, 100, note_id, delay_s=step * length_s)
            engine.note_off(pitch, note_id, delay_s=(step + 1) * length_s)
    began_s = time.process_time()
    for _ in range(SECONDS * RATE_HZ // BLOCK):
        engine.render(BLOCK)
    return time.process_time() - began_s


class Side:
    """A process that imports one copy of Vapar, with an empty kernel cache, and times cases."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def time(self, case: str) -> float:
        """Return the CPU seconds that the process takes for a case."""
        assert self._process.stdin and self._process.stdout
        print(case, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


@contextlib.contextmanager
def start_side(source: Path) -> Iterator[Side]:
    """Start a process for the checkout in the folder `source`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "vapar").symlink_to(source)
        environment = os.environ | {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": f"{folder}/cache"}
        command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, text=True, env=environment
        ) as child:
            yield Side(child)


def time_in_turns(sides: list[Side], case: str, round_number: int) -> list[float]:
    """Return each side's time for a case. The sides take turns to go first."""
    order = -1 if round_number % 2 else 1
    return [side.time(case) for side in sides[::order]][::order]


def main() -> None:
    """Print the median time of each case on both sides, and the ratios between them."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", default="HEAD", help="the commit to compare with")
    parser.add_argument("--compiles", type=int, default=3, help="how often each side compiles")
    parser.add_argument("--rounds", type=int, default=7, help="rounds after each compile")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        for line in sys.stdin:
            print(time_case(line.strip()), flush=True)
        return
    times_s: dict[str, list[list[float]]] = {case: [] for case in (COMPILE, *CASES)}
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(other, filter="data")
        for compile_number in range(arguments.compiles):
            with start_side(Path(other)) as old, start_side(ROOT) as new:
                times_s[COMPILE].append(time_in_turns([old, new], COMPILE, compile_number))
                for round_number in range(arguments.rounds):
                    for case in CASES:
                        times_s[case].append(time_in_turns([old, new], case, round_number))
    print(f"| | {arguments.commit}, s | this checkout, s | ratio (quartiles) |")
    print("| --- | --- | --- | --- |")
    for case, pairs in times_s.items():
        old_s, new_s = np.transpose(pairs)
        low, median, high = np.percentile(new_s / old_s, [25, 50, 75])
        print(
            f"| {case} | {np.median(old_s):.3f} | {np.median(new_s):.3f} | "
            f"{median:.3f} ({low:.3f} to {high:.3f}) |"
        )


if __name__ == "__main__":
    main()
