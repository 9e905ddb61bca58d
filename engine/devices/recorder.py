"""Writing the live output to a file, away from the audio thread."""

import contextlib
import os
import threading
import time
from pathlib import Path

import numpy as np

from ...base import atomic_file, audio
from ...base.errors import VaparError
from ..command_queue import CommandQueue
from ..core import callback

_NAP_S, _SECURE_EVERY_S = 0.05, 0.4
_RING_FRAMES = 1 << 20  # how long the disk may stall, 22 s at 48 kHz
_MOST_SAMPLES = 1 << 23  # which is less for over 8 channels


def warm_up(link: CommandQueue) -> None:
    """Compile before the stream opens, since a recording may start at any time."""
    callback.read_recording(link.address, np.empty((0, link.channels), np.float32))
    callback.switch_recording(link.address, 0)


class Recorder:
    """One at a time. Its file can be opened at any moment. Where an older file has the name, it
    records into a draft beside that, which takes its place on `close`."""

    def __init__(self, link: CommandQueue, path: Path) -> None:
        audio.check_output(path)
        self.error = ""  # why recording stopped early, if it did
        self._link, self.path, draft = link, path, atomic_file.temp_path_for(path)
        self._file = draft.with_name(draft.name + path.suffix) if os.path.lexists(path) else path
        self._block = np.empty((1 << 14, link.channels), np.float32)
        try:
            self._sound = audio.SoundWriter(self._file, path, link.rate_hz, link.channels)
        except OSError as error:
            raise VaparError(f"cannot write {path}: {error.strerror}") from error
        except VaparError:
            self._file.unlink(missing_ok=True)
            raise
        if link.record_buffer is None:
            size = min(_RING_FRAMES << (link.channels - 1).bit_length(), _MOST_SAMPLES)
            link.record_buffer = np.full(
                size, 0, np.float32
            )  # written, so that its pages are mapped
            link.state.record_ring.address, link.state.record_ring.capacity = (
                link.record_buffer.ctypes.data,
                size,
            )
        self._lost_before = int(link.state.record_ring.lost_samples)
        callback.switch_recording(link.address, 1)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        secured_s = 0.0
        try:
            while not self._closing.wait(_NAP_S) and not self.error:
                self._drain()
                if time.monotonic() - secured_s > _SECURE_EVERY_S:
                    secured_s = time.monotonic()
                    self._sound.sync_to_disk()
            self._drain()
        except OSError as error:
            self.error = f"the disk is full or gone ({error.strerror})"
        except Exception as error:
            self.error = f"internal error: {error!r}"

    def _drain(self) -> None:
        while not self.error and (
            frames := callback.read_recording(self._link.address, self._block)
        ):
            if frames > self._sound.frames_left:
                self.error = "the format holds no more than 4 GB; record to .flac or .w64"
            self._sound.write(self._block[: min(frames, self._sound.frames_left)])

    def close(self, keep: bool = True) -> None:
        """A recording that went wrong never takes an older file's place, so neither is lost."""
        callback.switch_recording(self._link.address, 0)
        self._closing.set()
        self._thread.join()
        try:
            self._sound.close()
        except OSError as error:
            self.error = self.error or f"the disk is full or gone ({error.strerror})"
        if not keep:
            with contextlib.suppress(OSError):
                self._file.unlink()
            return
        lost = (
            self._link.state.record_ring.lost_samples - self._lost_before
        ) // self._link.channels
        if not self.error and lost:
            self.error = f"the disk was too slow for {lost / self._link.rate_hz:.1f} s of it"
        if not self.error:
            try:
                atomic_file.move_into_place(self._file, self.path)
            except OSError as error:
                self.error = f"cannot write {self.path}: {error.strerror}"
        if self.error:
            raise VaparError(f"the recording is not whole: {self.error}. See {self._file}")
