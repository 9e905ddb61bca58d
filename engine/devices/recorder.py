"""Recording the live output to a file, on a thread other than the audio thread."""

import contextlib
import os
import threading
import time
from pathlib import Path

import numpy as np

from ...base import atomic_file, audio
from ...base.errors import VaparError
from ..command_queue import CommandQueue
from ..core import control_calls

_DRAIN_INTERVAL_S, _SYNC_INTERVAL_S = 0.05, 0.4
_BLOCK_FRAMES = 1 << 14
_RING_FRAMES = 1 << 20  # The disk may stall for this long, which is 22 s at 48 kHz.
_MAX_RING_SAMPLES = 1 << 23  # This shortens the ring for more than 8 channels.


def precompile(commands: CommandQueue) -> None:
    """Compile the recorder's kernels before a stream opens, as a recording may start any time."""
    control_calls.read_recording(commands.address, np.empty((0, commands.channels), np.float32))
    control_calls.set_recording(commands.address, 0)


def _allocate_ring(commands: CommandQueue) -> None:
    """Give the core's record ring its buffer, whose size in samples is a power of two."""
    samples = min(_RING_FRAMES << (commands.channels - 1).bit_length(), _MAX_RING_SAMPLES)
    # Unlike np.zeros, np.full writes to every page, so the audio thread meets no page fault.
    commands.record_buffer = np.full(samples, 0, np.float32)
    commands.state.record_ring.address = commands.record_buffer.ctypes.data
    commands.state.record_ring.capacity = samples


class Recorder:
    """Records from its creation until `close`. An engine can have only one at a time.

    The file's header is kept up to date, so the file can be opened at any moment. If `path` exists
    already, the recording goes to a temporary file beside it, which replaces it on `close`.
    """

    def __init__(self, commands: CommandQueue, path: Path) -> None:
        audio.check_output(path)
        self.error = ""  # why the recording stopped early, if it did
        self._commands, self.path = commands, path
        temp_path = atomic_file.temp_path_for(path)
        temp_path = temp_path.with_name(temp_path.name + path.suffix)
        self._write_path = temp_path if os.path.lexists(path) else path
        self._block = np.empty((_BLOCK_FRAMES, commands.channels), np.float32)
        try:
            self._writer = audio.SoundWriter(
                self._write_path, path, commands.rate_hz, commands.channels
            )
        except OSError as error:
            raise VaparError(f"cannot write {path}: {error.strerror}") from error
        except VaparError:
            self._write_path.unlink(missing_ok=True)
            raise
        if commands.record_buffer is None:
            _allocate_ring(commands)
        self._initial_lost_samples = int(commands.state.record_ring.lost_samples)
        control_calls.set_recording(commands.address, 1)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        """Drain the ring and sync the file until `close` or an error. This is the thread's loop."""
        last_sync_s = 0.0
        try:
            while not self._closing.wait(_DRAIN_INTERVAL_S) and not self.error:
                self._drain()
                if time.monotonic() - last_sync_s > _SYNC_INTERVAL_S:
                    last_sync_s = time.monotonic()
                    self._writer.sync_to_disk()
            self._drain()
        except OSError as error:
            self.error = f"the disk is full or gone ({error.strerror})"
        except Exception as error:
            self.error = f"internal error: {error!r}"

    def _drain(self) -> None:
        """Write all that the ring holds to the file, or as much as the file's format can hold."""
        address = self._commands.address
        while not self.error and (frames := control_calls.read_recording(address, self._block)):
            if frames > self._writer.frames_left:
                self.error = "the format holds no more than 4 GB; record to .flac or .w64"
            self._writer.write(self._block[: min(frames, self._writer.frames_left)])

    def close(self, keep: bool = True) -> None:
        """Stop recording and finish the file, or without `keep` delete it.

        An incomplete recording raises `VaparError`, and never replaces an older file, so that
        neither is lost.
        """
        commands = self._commands
        control_calls.set_recording(commands.address, 0)
        self._closing.set()
        self._thread.join()
        try:
            self._writer.close()
        except OSError as error:
            self.error = self.error or f"the disk is full or gone ({error.strerror})"
        if not keep:
            with contextlib.suppress(OSError):
                self._write_path.unlink()
            return
        lost_samples = commands.state.record_ring.lost_samples - self._initial_lost_samples
        if not self.error and (lost_frames := lost_samples // commands.channels):
            self.error = f"the disk was too slow for {lost_frames / commands.rate_hz:.1f} s of it"
        if not self.error:
            try:
                atomic_file.move_into_place(self._write_path, self.path)
            except OSError as error:
                self.error = f"cannot write {self.path}: {error.strerror}"
        if self.error:
            raise VaparError(f"the recording is not whole: {self.error}. See {self._write_path}")
