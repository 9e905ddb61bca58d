"""Slow work runs as a `vapar` command, in a process of its own that yields to the sound."""

import asyncio
import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ..base.errors import VaparError

WATCHED_ENV_VAR = (
    "VAPAR_WATCHED"  # with this in its environment, a command tells its progress often
)
_ERROR = "vapar: "


async def run(
    command: Sequence[str], folder: Path, tell: Callable[[str], None] = lambda _: None
) -> None:
    """`tell` gets each line that it prints. Cancelling this ends the process."""
    process = await asyncio.create_subprocess_exec(
        *command,
        cwd=folder,
        env={**os.environ, WATCHED_ENV_VAR: "1", "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
    )
    assert process.stdout
    last = ""
    try:
        _yield_to_the_sound(process.pid)
        async for line in process.stdout:
            tell(last := line.decode(errors="replace").strip())
        await process.wait()
    finally:
        if process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()
    if process.returncode:
        raise VaparError(last.removeprefix(_ERROR) or f"it stopped with {process.returncode}")


def _yield_to_the_sound(pid: int) -> None:
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.setpriority(os.PRIO_PROCESS, pid, 19)
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
