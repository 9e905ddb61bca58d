"""The handlers that read and write files, all within the sandbox's folders.

Each returns its work on the disk as a `Deferred`, so that the server's thread never waits for it.
"""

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
from ..request import Completion, Deferred, Request


def load_patch(request: Request) -> Deferred:
    """Load a patch into the part."""

    def work() -> Completion:
        patch = PatchReader(request.context.sandbox).read_patch(request.arguments[0])
        packing.prepare([patch])
        return lambda: parts_of(request.engine).install(request.part_index, patch)

    return Deferred(work, blocks_messages=True)


def load_model(key: str, request: Request) -> Deferred:
    """Load the model that this key of a patch names."""
    return _change_patch(request, _key_reader(key, request))


def load_curve(key: str, request: Request) -> Deferred:
    """Load the contour or the path that this key of a patch names.

    A recording takes seconds to analyse, so no message waits for it, and `/done` confirms it.
    """
    return _change_patch(request, _key_reader(key, request), in_background=True)


def load_tuning(request: Request) -> Deferred:
    """Load a Scala scale, a keyboard map or both, in either order."""
    names = request.arguments
    scl, kbm = ("", names[0]) if names[0].lower().endswith(".kbm") else (names[0], "")
    if len(names) == 2:
        scl, kbm = scl or names[1], kbm or names[1]
    return _change_patch(request, lambda reader: reader.read_tuning(scl, kbm))


def load_state(request: Request) -> Deferred:
    """Restore every part from a saved state."""
    name = _with_yaml_suffix(request.arguments[0])

    def work() -> Completion:
        """Read the state, and pack its models."""
        reader = PatchReader(request.context.sandbox)
        state = set_list.read_state(reader.find(name), reader)
        packing.prepare(state.parts.values())

        def complete() -> bytes:
            parts_of(request.engine).restore(state)
            return _done_reply(request)

        return complete

    return Deferred(work, blocks_messages=True)


def save_patch(request: Request) -> Deferred:
    """Save the part's patch with the values that it has now."""
    patch, values = parts_of(request.engine).snapshot()[request.part_index]
    return _save_yaml(request, lambda path: saving.save_patch(path, patch, values))


def save_state(request: Request) -> Deferred:
    """Save every part and the tempo as they are now."""
    parts = parts_of(request.engine)
    contents = parts.snapshot(), parts.tempo_bpm, parts.retuned_keys()
    return _save_yaml(request, lambda path: set_list.save_state(path, *contents))


def start_recording(request: Request) -> Deferred:
    """Start to record into a new file, which is named after the time unless a name is given."""
    names, session = request.arguments, _live_session(request)

    def open_file() -> Path:
        """Start the recorder, and return its file's path."""
        name = names[0] if names and names[0] else time.strftime("vapar-%Y%m%d-%H%M%S")
        path = request.context.sandbox.resolve_for_writing(
            name if os.path.splitext(name)[1] else f"{name}.wav"
        )
        if os.path.lexists(path):
            raise VaparError(f"{path} exists already; choose another name")
        session.start_recording(path)
        return path

    # Later messages wait, so that the recording has the notes that they start.
    return _write_and_confirm(request, open_file, blocks_messages=True)


def stop_recording(request: Request) -> Deferred:
    """Close the recording."""
    session = _live_session(request)

    def close_file() -> Path:
        """Stop the recorder, and return its file's path."""
        if not (path := session.stop_recording()):
            raise VaparError("nothing is being recorded; send /record/start first")
        return path

    return _write_and_confirm(request, close_file)


def _done_reply(request: Request, *written: Path) -> bytes:
    """Return the `/done` packet, with the request's path and any file that was written."""
    return packets.encode("/done", request.path, *map(str, written))


def _key_reader(key: str, request: Request) -> Callable[[PatchReader], PatchChange]:
    """Return a function that reads the request's file as one key of the part's present patch."""
    patch = parts_of(request.engine).patches[request.part_index]
    return lambda reader: reader.read_change(key, request.arguments[0], patch)


def _change_patch(
    request: Request, read: Callable[[PatchReader], PatchChange], in_background: bool = False
) -> Deferred:
    """Return the work of reading a change to the part's patch, and of applying it.

    Work in the background delays no message, and replies `/done` instead.
    """

    def work() -> Completion:
        """Read the change, and pack any model in it."""
        change = read(PatchReader(request.context.sandbox))
        packing.slot_loads(change.fields)

        def complete() -> bytes | None:
            parts_of(request.engine).apply_change(request.part_index, change)
            return _done_reply(request) if in_background else None

        return complete

    return Deferred(work, blocks_messages=not in_background)


def _with_yaml_suffix(name: str) -> str:
    """Return a file's name with `.yaml` added, unless it has a YAML suffix."""
    return name if os.path.splitext(name)[1].lower() in (".yaml", ".yml") else f"{name}.yaml"


def _save_yaml(request: Request, save: Callable[[Path], None]) -> Deferred:
    """Return the work of calling `save` with the path of the YAML file that the request names."""
    name = request.arguments[0]
    if not os.path.basename(name):
        raise VaparError("it takes a file's name, which cannot be empty")

    def write() -> Path:
        save(path := request.context.sandbox.resolve_for_writing(_with_yaml_suffix(name)))
        return path

    return _write_and_confirm(request, write)


def _write_and_confirm(
    request: Request, write: Callable[[], Path], blocks_messages: bool = False
) -> Deferred:
    """Return the work of calling `write`, and of replying `/done` with the path that it returns."""

    def work() -> Completion:
        path = write()
        return lambda: _done_reply(request, path)

    return Deferred(work, blocks_messages)


def _live_session(request: Request) -> LiveSession:
    """Return the session that plays on a device. Raise VaparError if there is none."""
    if not request.context.live_session:
        raise VaparError("no device plays, so there is nothing to record")
    return request.context.live_session
