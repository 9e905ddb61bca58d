"""Measure the time and peak memory of starting `vapar play`, and of `vapar train`."""

import os
import sys
import tempfile
from pathlib import Path

from harness import data
from harness.commands import time_and_peak_mb
from harness.player import VAPAR_COMMAND


def report(name: str, measured: tuple[float, float], package: str) -> None:
    """Print a command's seconds and megabytes, and their ratios to a bare import of a package."""
    seconds, peak_mb = measured
    import_s, import_mb = time_and_peak_mb(sys.executable, "-c", f"import {package}")
    print(
        f"{name}: {seconds:.1f} s, {peak_mb:.0f} MB; "
        f"{seconds / import_s:.1f} and {peak_mb / import_mb:.1f} times `import {package}`",
        flush=True,
    )


def main() -> None:
    """Measure the commands, beginning with an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        recording = Path(folder, "demo.wav")
        play = *VAPAR_COMMAND, "play", "--demo", "--osc-port", 0, "--record", recording
        report("play, first start", time_and_peak_mb(*play, until="ready"), "numba")
        report("play, compiled", time_and_peak_mb(*play, until="ready"), "numba")
        notes = data.folder() / "notes" / "violin_iowa"
        report(
            "train, first run",
            time_and_peak_mb(*VAPAR_COMMAND, "train", notes, "-o", Path(folder, "m.vapar")),
            "torch",
        )


if __name__ == "__main__":
    main()
