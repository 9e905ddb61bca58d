"""Training an instrument from uploaded notes, one at a time. Every panel sees how it goes."""

import asyncio
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aiohttp import web

from ...base import atomic_file
from ...base.errors import VaparError
from ...engine.engine import whole_number
from ...models import container
from ...models.training.config import TrainingConfig
from ...patches import patch
from ...patches.folders import Sandbox
from ...patches.values import parse_number
from .. import subprocess_jobs
from . import uploads

_MOST_LINES = 200


class Training:
    def __init__(self, fence: Sandbox, command: Sequence[str]) -> None:
        self._fence, self._command = fence, command
        self._task: asyncio.Task[None] | None = None
        self._report: dict[str, Any] = {"state": "idle"}

    def report(self) -> dict[str, Any]:
        """It is replaced, and never changed."""
        return self._report

    def _update(self, **changes: Any) -> None:
        self._report = self._report | changes

    async def start(self, request: web.Request) -> web.Response:
        if self._report["state"] == "running":
            raise VaparError("an instrument is being trained already; wait, or cancel it")
        name = request.query.get("name", "").strip()
        steps = whole_number(
            parse_number(request.query.get("steps", TrainingConfig().steps)), "steps", 1, 100_000
        )
        model = self._fence.resolve_for_writing(patch.file_name(name) + container.SUFFIX)
        if os.path.lexists(model):
            raise VaparError(f"there is a model named {name} already; choose another name")
        atomic_file.check_writable(model)
        scratch, before = self._fence.temporary_folder(), self._report
        self._report = {"state": "running", "name": name, "stage": "Receiving", "lines": []}
        try:
            notes = Path(scratch.name, "notes")
            await uploads.receive(request, notes, uploads.FOLDER_BYTES, uploads.MOST_FILES)
        except BaseException:
            self._report = before
            scratch.cleanup()
            raise
        self._task = asyncio.create_task(self._train(scratch, model, steps))
        return web.Response(status=204)

    async def _train(
        self, scratch: tempfile.TemporaryDirectory[str], model: Path, steps: int
    ) -> None:
        command = [*self._command, "train", "notes", "-o", model.name, "--steps", str(steps)]
        self._update(stage="Starting")
        try:
            await subprocess_jobs.run(command, Path(scratch.name), self._tell)
            atomic_file.move_into_place(Path(scratch.name, model.name), model)
            self._update(state="done", model=str(model))
        except (VaparError, OSError) as error:
            self._update(state="failed", error=str(error))
        except asyncio.CancelledError:
            self._update(state="cancelled")
        finally:
            scratch.cleanup()

    def _tell(self, line: str) -> None:
        if progress := re.fullmatch(r"(\w+): (\d+)%", line):
            self._update(stage=progress[1], percent=int(progress[2]))
        else:
            self._update(lines=[*self._report["lines"], line][-_MOST_LINES:])

    async def cancel(self, _: object = None) -> web.Response:
        if self._task and not self._task.done():
            self._task.cancel()
            await asyncio.wait([self._task])
        return web.Response(status=204)
