"""Reading patches again when their files are edited."""

import threading
from collections.abc import Callable
from pathlib import Path

from ..base.errors import VaparError
from ..engine import Engine, packing
from ..engine.engine import commands_of, parts_of
from ..patches.patch import FileStamp, Patch, PatchReader, file_stamp
from . import restarting_thread
from .programs import Programs

_POLL_S = 0.2


class PatchReloader:
    """A file is read once it has been still for a poll, since editors save in several steps."""

    def __init__(self, engine: Engine, programs: Programs, tell: Callable[[str], None]) -> None:
        self._link, self._parts = commands_of(engine), parts_of(engine)
        self._programs, self._tell = programs, tell
        self._seen: dict[Path, FileStamp] = {}
        self._broken: dict[Patch, dict[Path, FileStamp]] = {}  # as its files were at the last try
        self._closing = threading.Event()
        self._thread = restarting_thread.restarting_thread("reloader", self._run)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        while not self._closing.wait(_POLL_S):
            self.poll()

    def poll(self) -> None:
        listed = {p for song in self._programs.songs for p in (song.patch, *song.parts.values())}
        loaded = {
            p: self._broken.get(p, p.stamps) for p in self._parts.as_loaded if p not in listed
        }
        self._broken = {patch: s for patch, s in self._broken.items() if patch in loaded}
        watched = {path for stamps in (self._programs.stamps, *loaded.values()) for path in stamps}
        before, self._seen = self._seen, {path: file_stamp(path) for path in watched}

        def is_edited(stamps: dict[Path, FileStamp]) -> bool:
            now = {path: self._seen[path] for path in stamps}
            return now != stamps and now.items() <= before.items()

        if is_edited(self._programs.stamps):
            self._try(self._programs.read, self._programs.set_list)
        for patch, stamps in loaded.items():
            if is_edited(stamps):
                self._try(lambda patch=patch: self._reload(patch), patch.source)  # type: ignore[misc]

    def _try(self, read: Callable[[], None], path: Path | None) -> None:
        try:
            read()
        except VaparError as error:
            self._tell(f"The old sound plays on: {error}.")
        else:
            self._tell(f"Reloaded {path}.")

    def _reload(self, old: Patch) -> None:
        assert old.source
        reader = PatchReader(old.folders)
        try:
            new = reader.read_patch(old.source)
        finally:
            self._broken[old] = {path: self._seen[path] for path in old.stamps} | reader.stamps
        packing.prepare([new])
        with self._link.batch():
            for part, patch in enumerate(self._parts.as_loaded):
                if patch is old:
                    self._parts.apply_edit(part, new)
