"""Training an instrument from uploaded notes. Every panel sees the progress."""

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
from ...models.training.config import DECAYING, LEARNED, SUSTAINED
from ...patches import patch
from ...patches.folders import Sandbox
from ...patches.values import parse_number
from .. import subprocess_jobs
from . import uploads

_MAX_LOG_LINES = 200
_KINDS = (LEARNED, SUSTAINED, DECAYING)


class TrainingJob:
    """Runs one `vapar train` at a time in a subprocess, from the web server's thread."""

    def __init__(self, sandbox: Sandbox, vapar_command: Sequence[str]) -> None:
        self._sandbox, self._vapar_command = sandbox, vapar_command
        self._task: asyncio.Task[None] | None = None
        self._report: dict[str, Any] = {"state": "idle"}

    def report(self) -> dict[str, Any]:
        """Return the job's state and progress. The dict never changes, so a caller may keep it."""
        return self._report

    def _update_report(self, **changes: Any) -> None:
        """Replace the report by a copy with these changes."""
        self._report = self._report | changes

    async def start(self, request: web.Request) -> web.Response:
        """Receive a request's notes, start to train, and respond without waiting for the model."""
        if self._report["state"] == "running":
            raise VaparError("an instrument is being trained already; wait, or cancel it")
        name = request.query.get("name", "").strip()
        options = _training_options(request)
        model_path = self._sandbox.resolve_for_writing(patch.file_name(name) + container.SUFFIX)
        if os.path.lexists(model_path):
            raise VaparError(f"there is a model named {name} already; choose another name")
        atomic_file.check_writable(model_path)
        scratch, previous_report = self._sandbox.temporary_folder(), self._report
        self._report = {"state": "running", "name": name, "stage": "Receiving", "lines": []}
        try:
            notes_folder = Path(scratch.name, "notes")
            await uploads.receive(
                request, notes_folder, uploads.MAX_FOLDER_BYTES, uploads.MAX_FILES
            )
        except BaseException:
            self._report = previous_report
            scratch.cleanup()
            raise
        self._task = asyncio.create_task(self._train(scratch, model_path, options))
        return web.Response(status=204)

    async def _train(
        self, scratch: tempfile.TemporaryDirectory[str], model_path: Path, options: Sequence[str]
    ) -> None:
        """Train in the scratch folder, move the model to its path, and report the outcome."""
        command = [*self._vapar_command, "train", "notes", "-o", model_path.name, *options]
        self._update_report(stage="Starting")
        try:
            await subprocess_jobs.run(command, Path(scratch.name), self._on_output_line)
            atomic_file.move_into_place(Path(scratch.name, model_path.name), model_path)
            self._update_report(state="done", model=str(model_path))
        except (VaparError, OSError) as error:
            self._update_report(state="failed", error=str(error))
        except asyncio.CancelledError:
            self._update_report(state="cancelled")
        finally:
            scratch.cleanup()

    def _on_output_line(self, line: str) -> None:
        """Add a line that the command printed to the report, as progress or to the log."""
        if progress := re.fullmatch(r"(\w+): (\d+)%", line):
            self._update_report(stage=progress[1], percent=int(progress[2]))
        else:
            self._update_report(lines=[*self._report["lines"], line][-_MAX_LOG_LINES:])

    async def cancel(self, _: object = None) -> web.Response:
        """Stop any training, and wait until it has ended. This also serves as an HTTP handler."""
        if self._task and not self._task.done():
            self._task.cancel()
            await asyncio.wait([self._task])
        return web.Response(status=204)


def _training_options(request: web.Request) -> list[str]:
    """Return the options of `vapar train` for the kind and any steps that the query gives."""
    if (kind := request.query.get("kind", LEARNED)) not in _KINDS:
        raise VaparError(f"the kind must be one of {', '.join(_KINDS)}")
    if "steps" not in request.query:
        return ["--kind", kind]
    steps = whole_number(parse_number(request.query["steps"]), "steps", 1, 100_000)
    return ["--kind", kind, "--steps", str(steps)]
