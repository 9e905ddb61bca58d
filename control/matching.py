"""Matching an FM patch to a recording in a subprocess, while the engine plays."""

import asyncio
import itertools
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from ..base import atomic_file
from ..base.errors import VaparError
from ..patches import patch
from ..patches.folders import Sandbox
from . import subprocess_jobs

_POLL_INTERVAL_S = 0.05


class Matcher:
    """Runs `vapar match`, for one recording at a time. Any thread may call it."""

    def __init__(self, sandbox: Sandbox, command: Sequence[str]) -> None:
        self._sandbox, self._command = sandbox, command
        self._busy, self._is_closed = threading.Lock(), False

    async def match(
        self,
        recording: Path,
        seconds: float,
        temp_folder: Path,
        on_line: Callable[[str], None] = lambda _: None,
    ) -> Path:
        """Search for `seconds`, save a patch named after the recording, and return its path.

        The patch's rendering of the note is left in `temp_folder` as imitation.wav. `on_line` gets
        each line that the subprocess prints.
        """
        if not self._busy.acquire(blocking=False):
            raise VaparError("a sound is being matched already; wait for it")
        try:
            result, imitation = temp_folder / "patch.yaml", temp_folder / "imitation.wav"
            options = "-o", str(result), "--imitation", str(imitation), "--seconds", str(seconds)
            command = [*self._command, "match", *options, "--", recording.name]
            await self._wait_unless_closed(
                asyncio.create_task(subprocess_jobs.run(command, recording.parent, on_line))
            )
            path = self._unused_patch_path(f"{recording.stem[:50]} FM")
            atomic_file.move_into_place(result, path)
        except OSError as error:
            raise VaparError(f"cannot match {recording}: {error.strerror}") from error
        finally:
            self._busy.release()
        return path

    async def _wait_unless_closed(self, job: asyncio.Task[None]) -> None:
        """Wait for a job to finish. If `close` is called first, cancel the job and raise."""
        try:
            while not (self._is_closed or job.done()):
                await asyncio.wait([job], timeout=_POLL_INTERVAL_S)
        finally:
            job.cancel()
            await asyncio.wait([job])
        if job.cancelled():
            raise VaparError("the engine stopped before the match was done")
        job.result()

    def _unused_patch_path(self, name: str) -> Path:
        """Return a path in the sandbox for a new patch, with a number added if `name` is taken."""
        names = (f"{name} {number}" if number > 1 else name for number in itertools.count(1))
        paths = (self._sandbox.resolve_for_writing(f"{patch.file_name(n)}.yaml") for n in names)
        return next(path for path in paths if not os.path.lexists(path))

    def close(self) -> None:
        """Cancel the match that is running, if any, and all later ones."""
        self._is_closed = True
