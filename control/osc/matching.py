"""The handlers that match an FM patch to a sound, and then load it."""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path

from ...engine.engine import parts_of
from ...models.errors import VaparError
from ...models.matching import budget
from ...patches.patch import Reader
from ...patches.values import finite
from . import packets
from .calls import Call, Finish, Slow


def _match(call: Call, recording: Callable[[Path], Path]) -> Slow:
    seconds, index, stage = budget.clamp(*call.arguments[1:]), call.index, call.stage

    def work() -> Finish:
        with stage.fence.scratch() as scratch:
            source = recording(Path(scratch))
            path = asyncio.run(stage.matcher.match(source, seconds, Path(scratch)))
        patch = Reader(stage.fence).patch(path)

        def finish() -> bytes:
            parts_of(call.engine).install(index, patch)
            return packets.write("/done", call.address, str(path))

        return finish

    return Slow(work, lasts=True)


def of_file(call: Call) -> Slow:
    name = call.expect(1, 2, "a file's path, and optional seconds to search")[0]
    if not isinstance(name, str):
        raise VaparError("it takes a file's path as a string")
    if not os.path.isfile(path := call.stage.fence.find(name)):
        raise VaparError(f"there is no file {path}")
    return _match(call, lambda _: path)


def of_input(call: Call) -> Slow:
    given = call.expect(0, 2, "optional seconds of the input, and seconds to search")
    recent = call.stage.recent_input(*(finite(value, "seconds") for value in given[:1]))
    return _match(call, recent.save)
