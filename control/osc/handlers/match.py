"""The handlers that match an FM patch to a sound, and then load the patch."""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path

from ....base.errors import VaparError
from ....engine.engine import parts_of
from ....models.matching import time_limit
from ....patches.patch import PatchReader
from ....patches.values import finite_float
from .. import packets
from ..request import Completion, Deferred, Request


def match_file(request: Request) -> Deferred:
    """Match a patch to a sound file."""
    if not os.path.isfile(path := request.context.sandbox.find(request.arguments[0])):
        raise VaparError(f"there is no file {path}")
    return _match(request, lambda _: path)


def match_input(request: Request) -> Deferred:
    """Match a patch to the last seconds of the audio input."""
    durations_s = [finite_float(value, "seconds") for value in request.arguments[:1]]
    return _match(request, request.context.recent_input(*durations_s).save)


def _match(request: Request, get_recording: Callable[[Path], Path]) -> Deferred:
    """Return the work of a match. `get_recording` gets a scratch folder, and returns the sound."""
    search_s, context = time_limit.clamp(*request.arguments[1:]), request.context

    def work() -> Completion:
        """Search for the patch, which the matcher saves, and read it."""
        with context.sandbox.temporary_folder() as scratch:
            recording = get_recording(Path(scratch))
            path = asyncio.run(context.matcher.match(recording, search_s, Path(scratch)))
        patch = PatchReader(context.sandbox).read_patch(path)

        def complete() -> bytes:
            parts_of(request.engine).install(request.part_index, patch)
            return packets.encode("/done", request.path, str(path))

        return complete

    return Deferred(work, is_long_running=True)
