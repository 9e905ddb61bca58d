"""Running slow work as a `vapar` command, in a subprocess of the lowest priority."""

import asyncio
import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ..base.errors import VaparError

# With this variable in its environment, a command prints its progress more often.
WATCHED_ENV_VAR = "VAPAR_WATCHED"
_ERROR_PREFIX = "vapar: "


async def run(
    command: Sequence[str], folder: Path, on_line: Callable[[str], None] = lambda _: None
) -> None:
    """Run a command in `folder`, and pass each line that it prints to `on_line`.

    If the command fails, its last line is raised as a `VaparError`. Cancelling this coroutine kills
    the subprocess.
    """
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
    last_line = ""
    try:
        _lower_priority(process.pid)
        async for line in process.stdout:
            last_line = line.decode(errors="replace").strip()
            on_line(last_line)
        await process.wait()
    finally:
        if process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()
    if process.returncode:
        message = last_line.removeprefix(_ERROR_PREFIX)
        raise VaparError(message or f"it stopped with {process.returncode}")


def _lower_priority(pid: int) -> None:
    """Give a process the lowest CPU priority. On Windows, its creation flags have done that."""
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.setpriority(os.PRIO_PROCESS, pid, 19)
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
