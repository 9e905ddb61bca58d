"""The handlers that read and write files, all within the stage's fence."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from ....base.errors import VaparError
from ....engine import packing
from ....engine.devices.live import LiveSession
from ....engine.engine import parts_of
from ....patches import saving, set_list
from ....patches.patch import PatchChange, PatchReader
from .. import packets
from ..request import Call, Finish, Slow


def _done(call: Call, *more: Path) -> bytes:
    return packets.encode("/done", call.address, *map(str, more))


def load_patch(call: Call) -> Slow:
    name, index = call.name("a patch's name or path"), call.index

    def work() -> Finish:
        packing.prepare([patch := PatchReader(call.context.sandbox).read_patch(name)])
        return lambda: parts_of(call.engine).install(index, patch)

    return Slow(work, holds=True)


def _amend(call: Call, read: Callable[[PatchReader], PatchChange], confirms: bool = False) -> Slow:
    """A recording takes seconds to analyse, so it holds nothing up, and is confirmed instead."""
    index = call.index

    def work() -> Finish:
        packing.slots((change := read(PatchReader(call.context.sandbox))).fields)

        def finish() -> bytes | None:
            parts_of(call.engine).apply_change(index, change)
            return _done(call) if confirms else None

        return finish

    return Slow(work, holds=not confirms)


def load_piece(key: str) -> Callable[[Call], Slow]:
    """For a patch's key that names a file."""

    def handler(call: Call) -> Slow:
        is_model = key in ("morph_model", "effect")
        name = call.name("a model's name or path" if is_model else "a file's path")
        patch = parts_of(call.engine).patches[call.index]
        return _amend(call, lambda reader: reader.read_change(key, name, patch), not is_model)

    return handler


def load_tuning(call: Call) -> Slow:
    names = call.names(1, 2, "the path of a .scl file, a .kbm file or both")
    scl, kbm = ("", names[0]) if names[0].lower().endswith(".kbm") else (names[0], "")
    if len(names) == 2:
        scl, kbm = scl or names[1], kbm or names[1]
    return _amend(call, lambda reader: reader.read_tuning(scl, kbm))


def _yaml(name: str) -> str:
    return name if os.path.splitext(name)[1].lower() in (".yaml", ".yml") else f"{name}.yaml"


def load_state(call: Call) -> Slow:
    name = _yaml(call.name("a file's path"))

    def work() -> Finish:
        reader = PatchReader(call.context.sandbox)
        state = set_list.read_state(reader.find(name), reader)
        packing.prepare(state.parts.values())

        def finish() -> bytes:
            parts_of(call.engine).restore(state)
            return _done(call)

        return finish

    return Slow(work, holds=True)


def _write(call: Call, write: Callable[[], Path | None]) -> Slow:
    def work() -> Finish:
        path = write()
        return lambda: _done(call, *filter(None, [path]))

    return Slow(work)


def _save(call: Call, save: Callable[[Path], None]) -> Slow:
    name = call.name("a file's name")
    if not os.path.basename(name):
        raise VaparError("it takes a file's name, which cannot be empty")

    def write() -> Path:
        save(path := call.context.sandbox.resolve_for_writing(_yaml(name)))
        return path

    return _write(call, write)


def save_patch(call: Call) -> Slow:
    patch, values = parts_of(call.engine).snapshot()[call.index]
    return _save(call, lambda path: saving.save_patch(path, patch, values))


def save_state(call: Call) -> Slow:
    parts = parts_of(call.engine)
    snapshot, tempo_bpm = parts.snapshot(), parts.tempo_bpm
    return _save(call, lambda path: set_list.save_state(path, snapshot, tempo_bpm))


def _performance(call: Call) -> LiveSession:
    if not call.context.live_session:
        raise VaparError("no device plays, so there is nothing to record")
    return call.context.live_session


def start_recording(call: Call) -> Slow:
    names, performance = call.names(0, 1, "an optional file's name"), _performance(call)

    def write() -> Path:
        name = names[0] if names and names[0] else time.strftime("vapar-%Y%m%d-%H%M%S")
        path = call.context.sandbox.resolve_for_writing(
            name if os.path.splitext(name)[1] else f"{name}.wav"
        )
        if os.path.lexists(path):
            raise VaparError(f"{path} exists already; choose another name")
        performance.start_recording(path)
        return path

    return _write(call, write)._replace(holds=True)


def stop_recording(call: Call) -> Slow:
    performance = _performance(call)

    def write() -> Path:
        if not (path := performance.stop_recording()):
            raise VaparError("nothing is being recorded; send /record/start first")
        return path

    return _write(call, write)
