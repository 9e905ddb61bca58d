"""The handlers that match an FM patch to a sound, and then load it."""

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
from ..request import Call, Finish, Slow


def _match(call: Call, recording: Callable[[Path], Path]) -> Slow:
    seconds, index, stage = time_limit.clamp(*call.arguments[1:]), call.index, call.context

    def work() -> Finish:
        with stage.sandbox.temporary_folder() as scratch:
            source = recording(Path(scratch))
            path = asyncio.run(stage.matcher.match(source, seconds, Path(scratch)))
        patch = PatchReader(stage.sandbox).read_patch(path)

        def finish() -> bytes:
            parts_of(call.engine).install(index, patch)
            return packets.encode("/done", call.address, str(path))

        return finish

    return Slow(work, lasts=True)


def of_file(call: Call) -> Slow:
    name = call.expect(1, 2, "a file's path, and optional seconds to search")[0]
    if not isinstance(name, str):
        raise VaparError("it takes a file's path as a string")
    if not os.path.isfile(path := call.context.sandbox.find(name)):
        raise VaparError(f"there is no file {path}")
    return _match(call, lambda _: path)


def of_input(call: Call) -> Slow:
    given = call.expect(0, 2, "optional seconds of the input, and seconds to search")
    recent = call.context.recent_input(*(finite_float(value, "seconds") for value in given[:1]))
    return _match(call, recent.save)
