"""Writing the live output to a file, away from the audio thread."""

import contextlib
import threading
from pathlib import Path

import numpy as np
import soundfile

from ..models import audio, files
from ..models.errors import VaparError
from .core import entries
from .link import Link

_NAP_S = 0.05


class Recorder:
    """Records into a draft, which takes the file's place on `close`. Make it before the stream."""

    def __init__(self, link: Link, path: Path) -> None:
        audio.check_output(path)
        self.problem = ""  # why recording stopped early, if it did
        self._link, self._path, self._draft = link, path, files.draft_of(path)
        self._block = np.empty((1 << 14, 2), np.float32)
        self._room = audio.capacity_frames(path, 2)
        entries.read_tap(link.address, self._block)  # compiled before the stream opens
        try:
            self._sound = audio.open_output(self._draft, path.suffix, int(link.state.rate_hz), 2)
        except soundfile.LibsndfileError as error:
            self._draft.unlink(missing_ok=True)
            raise VaparError(f"cannot write {path}: {error.error_string}") from error
        link.state.tap.open = True
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            while not self._closing.wait(_NAP_S) and not self.problem:
                self._drain()
            self._drain()
        except (soundfile.LibsndfileError, AssertionError):  # soundfile asserts on a short write
            self.problem = "the disk is full or gone"

    def _drain(self) -> None:
        while not self.problem and (frames := entries.read_tap(self._link.address, self._block)):
            self._sound.write(self._block[: min(frames, self._room)])
            self._room -= frames
            if self._room < 0:
                self.problem = "the format holds no more than 4 GB; record to .flac or .w64"

    def close(self, keep: bool = True) -> None:
        """Call once the stream has stopped. A recording that went wrong stays under its draft's
        name, so that neither it nor an older file is lost."""
        self._closing.set()
        self._thread.join()
        with contextlib.suppress(soundfile.LibsndfileError):
            self._sound.close()
        if not keep:
            self._draft.unlink(missing_ok=True)
            return
        if not self.problem and (lost := self._link.state.tap.lost_frames):
            self.problem = f"the disk was too slow for {lost / self._sound.samplerate:.1f} s of it"
        if not self.problem:
            try:
                files.publish(self._draft, self._path)
            except OSError as error:
                self.problem = f"cannot write {self._path}: {error.strerror}"
        if self.problem:
            rescued = self._draft.with_name(self._draft.name + self._path.suffix)
            with contextlib.suppress(OSError):
                self._draft = self._draft.rename(rescued)
            raise VaparError(f"the recording is not whole: {self.problem}. See {self._draft}")
