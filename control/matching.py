"""Matching an FM patch while the engine plays, in a process of its own."""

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

_POLL_S = 0.05


class Matcher:
    """Any thread may call it, and it does one match at a time."""

    def __init__(self, fence: Sandbox, command: Sequence[str]) -> None:
        self._fence, self._command = fence, command
        self._busy, self._closed = threading.Lock(), False

    async def match(
        self,
        recording: Path,
        seconds: float,
        scratch: Path,
        tell: Callable[[str], None] = lambda _: None,
    ) -> Path:
        """The new patch, which is named after the recording. `scratch` gets imitation.wav."""
        if not self._busy.acquire(blocking=False):
            raise VaparError("a sound is being matched already; wait for it")
        try:
            made, imitation = scratch / "patch.yaml", scratch / "imitation.wav"
            options = "-o", str(made), "--imitation", str(imitation), "--seconds", str(seconds)
            command = [*self._command, "match", *options, "--", recording.name]
            await self._until_closed(
                asyncio.create_task(subprocess_jobs.run(command, recording.parent, tell))
            )
            atomic_file.move_into_place(made, path := self._free_place(f"{recording.stem[:50]} FM"))
        except OSError as error:
            raise VaparError(f"cannot match {recording}: {error.strerror}") from error
        finally:
            self._busy.release()
        return path

    async def _until_closed(self, job: asyncio.Task[None]) -> None:
        try:
            while not (self._closed or job.done()):
                await asyncio.wait([job], timeout=_POLL_S)
        finally:
            job.cancel()
            await asyncio.wait([job])
        if job.cancelled():
            raise VaparError("the engine stopped before the match was done")
        job.result()

    def _free_place(self, name: str) -> Path:
        names = (name + f" {number}" * (number > 1) for number in itertools.count(1))
        places = (
            self._fence.resolve_for_writing(f"{patch.file_name(each)}.yaml") for each in names
        )
        return next(place for place in places if not os.path.lexists(place))

    def close(self) -> None:
        self._closed = True
