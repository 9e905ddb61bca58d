"""Run `vapar` commands, and measure their time and memory."""

import contextlib
import io
import os
import subprocess
import sys
import time
from pathlib import Path

from vapar.cli import main


def run(*arguments: object) -> tuple[int, str]:
    """Run a `vapar` command in this process. Return its exit status and all that it printed."""
    with contextlib.redirect_stdout(output := io.StringIO()), contextlib.redirect_stderr(output):
        return main([str(argument) for argument in arguments]), output.getvalue()


def run_or_exit(*arguments: object) -> str:
    """Run a `vapar` command in this process and return its output. Exit if the command fails."""
    status, output = run(*arguments)
    if status:
        sys.exit(output)
    return output


def resident_mb(pid: int) -> float:
    """Return the current resident memory of a process. This works on Linux only."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def time_and_peak_mb(*command: object, until: str | None = None) -> tuple[float, float]:
    """Run a program to its end, and return its time in seconds and its peak resident memory.

    With `until`, the time is that of the last line of output that contains this text.
    """
    start_s, seconds = time.perf_counter(), None
    process = subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    assert process.stdout
    for line in process.stdout:
        if until and until in line:
            seconds = time.perf_counter() - start_s
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return seconds or time.perf_counter() - start_s, peak_mb
