"""Writing sound files."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from .. import interrupts
from ..atomic_file import atomic_write, check_writable
from ..errors import VaparError
from ..jit import Floats

# Each file extension has a container and an encoding, in libsndfile's names.
_FORMATS = {
    ".wav": ("WAV", "PCM_24"),
    ".flac": ("FLAC", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".caf": ("CAF", "PCM_24"),
    ".w64": ("W64", "PCM_24"),
    ".au": ("AU", "PCM_24"),
    ".ogg": ("OGG", "VORBIS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}
_MAX_CHANNELS = {"FLAC": 8, "MP3": 2}
_MP3_RATES_HZ = (8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_MAX_WRITE_FRAMES = 1 << 16  # libsndfile's Vorbis encoder copies a whole write onto the stack.
_SFC_UPDATE_HEADER_NOW = 0x1060  # a command number in libsndfile
_FLAC_COUNT_OFFSET, _FLAC_BLOCK_FRAMES = 21, 4_096


class _ErrorKeepingFile(io.FileIO):
    """A file that keeps its first write error, which libsndfile's encoders would not report."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        """Write all the data and report success. Any `OSError` is kept in `error`."""
        unwritten = memoryview(data)
        try:
            while unwritten:
                unwritten = unwritten[super().write(unwritten) :]
        except OSError as error:
            self.error = self.error or error
        return len(data)


class SoundWriter:
    """A sound file that is open for writing. A disk failure raises `OSError`.

    The data goes to `temp_path`. The extension of `path` chooses the format, which is 24-bit unless
    it is lossy. `frames` counts the frames written, and `frames_left` how many more the format can
    hold.
    """

    def __init__(self, temp_path: Path, path: Path, rate_hz: int, channels: int) -> None:
        container, subtype = _FORMATS[path.suffix.lower()]
        if not soundfile.check_format(container, subtype):
            raise VaparError(f"cannot write {path}: this libsndfile has no {container}; write .wav")
        if channels > _MAX_CHANNELS.get(container, channels):
            raise VaparError(f"cannot write {path}: it holds no {channels} channels; write .wav")
        if container == "MP3" and rate_hz not in _MP3_RATES_HZ:
            raise VaparError(
                f"cannot write {path}: MP3 has no rate of {rate_hz} Hz; use 44100 or 48000"
            )
        self.frames, self.frames_left = 0, capacity_frames(path, channels)
        # libsndfile converts floats several times slower than NumPy, to the same result.
        self._takes_integers = subtype == "PCM_24" and container != "FLAC"
        self._path, self._file = path, _ErrorKeepingFile(temp_path, "w+")
        try:
            with interrupts.deferred():
                self._sound = soundfile.SoundFile(
                    self._file, "w", rate_hz, channels, subtype, format=container
                )
        except soundfile.LibsndfileError as error:
            self._file.close()
            raise VaparError(f"cannot write {path}: {error.error_string} Write .wav") from error

    def write(self, sound: Floats) -> None:
        """Append samples of shape (frames, channels), or (frames,) for mono."""
        if len(sound) > self.frames_left:
            raise VaparError(f"{self._path} cannot hold so much; write .w64 or .flac")
        for first in range(0, len(sound), _MAX_WRITE_FRAMES):
            piece = sound[first : first + _MAX_WRITE_FRAMES]
            if self._takes_integers and piece.dtype == np.float32:
                scaled = piece * np.float32(2**31)
                piece = scaled.clip(-(2**31), 2**31 - 128, out=scaled).astype(np.int32)
            with interrupts.deferred():
                self._sound.write(piece)
            self._raise_write_error()
        self.frames, self.frames_left = self.frames + len(sound), self.frames_left - len(sound)

    def sync_to_disk(self) -> None:
        """Update the header and flush the file, so that it is readable if the process dies."""
        if self._sound.format == "FLAC":
            self._update_flac_header()
        elif self._sound.subtype == "PCM_24":
            with interrupts.deferred():
                soundfile._snd.sf_command(
                    self._sound._file, _SFC_UPDATE_HEADER_NOW, soundfile._ffi.NULL, 0
                )
        self._raise_write_error()
        os.fsync(self._file.fileno())

    def _update_flac_header(self) -> None:
        """Write to the header the number of frames that have certainly left the FLAC encoder."""
        if (count := (self.frames // _FLAC_BLOCK_FRAMES - 2) * _FLAC_BLOCK_FRAMES) > 0:
            end = self._file.tell()
            self._file.seek(_FLAC_COUNT_OFFSET)
            # The 36-bit count shares its first byte with the last four bits of the bit depth.
            self._file.write((0b0111 << 36 | count).to_bytes(5, "big"))
            self._file.seek(end)

    def close(self) -> None:
        """Finish and close the file. Raise `OSError` if any write has failed."""
        with interrupts.deferred(), self._file:
            self._sound.close()
        self._raise_write_error()

    def _raise_write_error(self) -> None:
        """Raise the first `OSError` that a write to the file met, if there was one."""
        if self._file.error:
            raise self._file.error


def check_output(path: Path) -> None:
    """Raise `VaparError` if the path cannot be written, or has no known sound file extension."""
    check_writable(path)
    if path.suffix.lower() not in _FORMATS:
        raise VaparError(f"cannot write {path}: end its name with one of {', '.join(_FORMATS)}")


def capacity_frames(path: Path, channels: int) -> int:
    """Return the most frames that the path's format holds. WAV, AIFF and AU are limited to 4 GB."""
    has_32_bit_size = _FORMATS[path.suffix.lower()][0] in ("WAV", "AIFF", "AU")
    return (2**32 - 2**16) // (3 * channels) if has_32_bit_size else 2**36 - 1


@contextlib.contextmanager
def open_writer(path: Path, rate_hz: int, channels: int) -> Iterator[SoundWriter]:
    """Yield a `SoundWriter` whose file appears at `path` only once the block has succeeded."""
    check_output(path)
    with (
        atomic_write(path) as temp_path,
        contextlib.closing(SoundWriter(temp_path, path, rate_hz, channels)) as writer,
    ):
        yield writer
