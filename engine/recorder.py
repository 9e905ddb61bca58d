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
_RING_FRAMES = 1 << 20  # how long the disk may stall, 22 s at 48 kHz
_MOST_SAMPLES = 1 << 23  # which is less for over 8 channels


def warm_up(link: Link) -> None:
    """Compile before the stream opens, since a recording may start at any time."""
    entries.read_tap(link.address, np.empty((0, link.channels), np.float32))
    entries.switch_tap(link.address, 0)


class Recorder:
    """Records into a draft, which takes the file's place on `close`. One at a time."""

    def __init__(self, link: Link, path: Path) -> None:
        audio.check_output(path)
        self.problem = ""  # why recording stopped early, if it did
        self._link, self.path, self._draft = link, path, files.draft_of(path)
        self._block = np.empty((1 << 14, link.channels), np.float32)
        self._room = audio.capacity_frames(path, link.channels)
        try:
            self._sound = audio.open_output(self._draft, path, link.rate_hz, link.channels)
        except soundfile.LibsndfileError as error:
            self._draft.unlink(missing_ok=True)
            raise VaparError(f"cannot write {path}: {error.error_string}") from error
        if link.tap_memory is None:
            size = min(_RING_FRAMES << (link.channels - 1).bit_length(), _MOST_SAMPLES)
            link.tap_memory = np.full(size, 0, np.float32)  # written, so that its pages are mapped
            link.state.tap.address, link.state.tap.size = link.tap_memory.ctypes.data, size
        self._lost_before = int(link.state.tap.lost_samples)
        entries.switch_tap(link.address, 1)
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
        """A recording that went wrong stays under its draft's name, so that neither it nor an
        older file is lost."""
        entries.switch_tap(self._link.address, 0)
        self._closing.set()
        self._thread.join()
        with contextlib.suppress(soundfile.LibsndfileError):
            self._sound.close()
        if not keep:
            self._draft.unlink(missing_ok=True)
            return
        lost = (self._link.state.tap.lost_samples - self._lost_before) // self._link.channels
        if not self.problem and lost:
            self.problem = f"the disk was too slow for {lost / self._sound.samplerate:.1f} s of it"
        if not self.problem:
            try:
                files.publish(self._draft, self.path)
            except OSError as error:
                self.problem = f"cannot write {self.path}: {error.strerror}"
        if self.problem:
            rescued = self._draft.with_name(self._draft.name + self.path.suffix)
            with contextlib.suppress(OSError):
                self._draft = self._draft.rename(rescued)
            raise VaparError(f"the recording is not whole: {self.problem}. See {self._draft}")
