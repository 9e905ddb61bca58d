"""Reloading patches and the set list when their files are edited."""

import functools
import threading
from collections.abc import Callable
from pathlib import Path

from ..base.errors import VaparError
from ..engine import Engine, packing
from ..engine.engine import commands_of, parts_of
from ..patches.patch import FileStamp, Patch, PatchReader, file_stamp
from .programs import Programs
from .restarting_thread import restarting_thread

_POLL_INTERVAL_S = 0.2

_Stamps = dict[Path, FileStamp]


class PatchReloader:
    """Watches the files in use, on a thread of its own. `notify` gets messages for the user.

    A file is reread only when it is the same at two polls, because editors save in several steps.
    """

    def __init__(self, engine: Engine, programs: Programs, notify: Callable[[str], None]) -> None:
        self._commands, self._parts = commands_of(engine), parts_of(engine)
        self._programs, self._notify = programs, notify
        self._polled_stamps: _Stamps = {}
        # These are a patch's stamps at its last reload, so that a broken edit is reported once.
        self._attempted_stamps: dict[Patch, _Stamps] = {}
        self._closing = threading.Event()
        self._thread = restarting_thread("reloader", self._run)

    def start(self) -> None:
        """Start the thread that polls."""
        self._thread.start()

    def close(self) -> None:
        """Ask the thread to stop, without waiting for it."""
        self._closing.set()

    def _run(self) -> None:
        """Poll until `close` is called. This is the reloader's thread."""
        while not self._closing.wait(_POLL_INTERVAL_S):
            self.poll()

    def poll(self) -> None:
        """Check every watched file once, and reload the set list and patches that were edited."""
        programs = self._programs
        # The patches of songs are reloaded with the set list, and not one by one.
        song_patches = {p for song in programs.songs for p in (song.patch, *song.parts.values())}
        loaded = {
            patch: self._attempted_stamps.get(patch, patch.stamps)
            for patch in self._parts.as_loaded
            if patch not in song_patches
        }
        self._attempted_stamps = {p: s for p, s in self._attempted_stamps.items() if p in loaded}
        watched = {path for stamps in (programs.stamps, *loaded.values()) for path in stamps}
        previous_stamps = self._polled_stamps
        self._polled_stamps = {path: file_stamp(path) for path in watched}

        def is_edited(stamps: _Stamps) -> bool:
            """Return whether these files have changed, and are as they were at the last poll."""
            current = {path: self._polled_stamps[path] for path in stamps}
            return current != stamps and current.items() <= previous_stamps.items()

        if is_edited(programs.stamps):
            self._reload_and_report(programs.load_set_list, programs.set_list_path)
        for patch, stamps in loaded.items():
            if is_edited(stamps):
                self._reload_and_report(functools.partial(self._reload_patch, patch), patch.source)

    def _reload_and_report(self, reload: Callable[[], None], path: Path | None) -> None:
        """Call `reload`, and tell the user whether the file at `path` was reloaded."""
        try:
            reload()
        except VaparError as error:
            self._notify(f"The old sound plays on: {error}.")
        else:
            self._notify(f"Reloaded {path}.")

    def _reload_patch(self, old: Patch) -> None:
        """Reread a patch's file, and apply the edit to every part that has the patch loaded."""
        assert old.source
        reader = PatchReader(old.folders)
        try:
            new = reader.read_patch(old.source)
        finally:
            polled = {path: self._polled_stamps[path] for path in old.stamps}
            self._attempted_stamps[old] = polled | reader.stamps
        packing.prepare([new])
        with self._commands.batch():
            for part, patch in enumerate(self._parts.as_loaded):
                if patch is old:
                    self._parts.apply_edit(part, new)
