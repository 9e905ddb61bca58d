"""Running `vapar` commands, and what they cost."""

import contextlib
import io
import os
import subprocess
import sys
import time
from pathlib import Path

from vapar.cli import main


def run(*arguments: object) -> tuple[int, str]:
    """In this process: its status, and all that it printed."""
    with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
        return main([str(argument) for argument in arguments]), said.getvalue()


def must(*arguments: object) -> str:
    status, said = run(*arguments)
    if status:
        sys.exit(said)
    return said


def megabytes(pid: int) -> float:
    """What a process holds now, on Linux."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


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
