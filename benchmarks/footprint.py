"""Time and peak memory of starting `vapar play` and of `vapar train`, beside bare imports."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import data
from harness.player import VAPAR


def cost(*command: object, until: str | None = None) -> tuple[float, float]:
    """Seconds until a line of output or the end, and the peak memory in megabytes."""
    began_s, seconds = time.perf_counter(), None
    process = subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    assert process.stdout
    for line in process.stdout:
        if until and until in line:
            seconds = time.perf_counter() - began_s
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return seconds or time.perf_counter() - began_s, megabytes


def report(name: str, ours: tuple[float, float], peer: str) -> None:
    seconds, megabytes = cost(sys.executable, "-c", f"import {peer}")
    print(
        f"{name}: {ours[0]:.1f} s, {ours[1]:.0f} MB; "
        f"{ours[0] / seconds:.1f} and {ours[1] / megabytes:.1f} times `import {peer}`",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        play = *VAPAR, "play", "--demo", "--osc-port", 0, "--record", Path(folder, "demo.wav")
        report("play, first start", cost(*play, until="ready"), "numba")
        report("play, compiled", cost(*play, until="ready"), "numba")
        notes = data.folder() / "notes" / "violin_iowa"
        report(
            "train, first run", cost(*VAPAR, "train", notes, "-o", Path(folder, "m.vapar")), "torch"
        )


if __name__ == "__main__":
    main()
