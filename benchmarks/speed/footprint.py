"""Time and peak memory of starting `vapar play` and of `vapar train`, beside bare imports."""

import os
import sys
import tempfile
from pathlib import Path

from harness import data
from harness.commands import cost
from harness.player import VAPAR_COMMAND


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
        play = (
            *VAPAR_COMMAND,
            "play",
            "--demo",
            "--osc-port",
            0,
            "--record",
            Path(folder, "demo.wav"),
        )
        report("play, first start", cost(*play, until="ready"), "numba")
        report("play, compiled", cost(*play, until="ready"), "numba")
        notes = data.folder() / "notes" / "violin_iowa"
        report(
            "train, first run",
            cost(*VAPAR_COMMAND, "train", notes, "-o", Path(folder, "m.vapar")),
            "torch",
        )


if __name__ == "__main__":
    main()
