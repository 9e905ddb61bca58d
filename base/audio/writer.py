"""Writing sound files."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import soundfile

from ..atomic_file import atomic_write, check_writable
from ..errors import VaparError
from ..jit import Floats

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
_MOST_CHANNELS = {"FLAC": 8, "MP3": 2}
_MP3_RATES_HZ = (8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_PIECE_FRAMES = 1 << 16  # libsndfile's Vorbis encoder takes a whole write onto the stack
_UPDATE_HEADER_NOW = 0x1060  # libsndfile's command
_FLAC_COUNT_AT, _FLAC_BLOCK = 21, 4_096


class _File(io.FileIO):
    """It keeps the first failure of a write, which libsndfile's encoders would not tell of."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = self.error or error
        return len(data)


class SoundWriter:
    """An open file in the format that `path` ends with: 24 bits, unless it is compressed.
    A failure of the disk raises `OSError`."""

    def __init__(self, draft: Path, path: Path, rate_hz: int, channels: int) -> None:
        container, subtype = _FORMATS[path.suffix.lower()]
        if not soundfile.check_format(container, subtype):
            raise VaparError(f"cannot write {path}: this libsndfile has no {container}; write .wav")
        if channels > _MOST_CHANNELS.get(container, channels):
            raise VaparError(f"cannot write {path}: it holds no {channels} channels; write .wav")
        if container == "MP3" and rate_hz not in _MP3_RATES_HZ:
            raise VaparError(
                f"cannot write {path}: MP3 has no rate of {rate_hz} Hz; use 44100 or 48000"
            )
        self.frames, self.frames_left = 0, capacity_frames(path, channels)
        self._path, self._file = path, _File(draft, "w+")
        try:
            self._sound = soundfile.SoundFile(
                self._file, "w", rate_hz, channels, subtype, format=container
            )
        except soundfile.LibsndfileError as error:
            self._file.close()
            raise VaparError(f"cannot write {path}: {error.error_string} Write .wav") from error

    def write(self, sound: Floats) -> None:
        if len(sound) > self.frames_left:
            raise VaparError(f"{self._path} cannot hold so much; write .w64 or .flac")
        for first in range(0, len(sound), _PIECE_FRAMES):
            self._sound.write(sound[first : first + _PIECE_FRAMES])
            self._check()
        self.frames, self.frames_left = self.frames + len(sound), self.frames_left - len(sound)

    def sync_to_disk(self) -> None:
        """Make the file open as it is now, should this process be killed."""
        if self._sound.format == "FLAC":
            self._count_flac()
        elif self._sound.subtype == "PCM_24":
            soundfile._snd.sf_command(self._sound._file, _UPDATE_HEADER_NOW, soundfile._ffi.NULL, 0)
        self._check()
        os.fsync(self._file.fileno())

    def _count_flac(self) -> None:
        """Its header gets the number of frames that have surely left the encoder, in 36 bits."""
        if (count := (self.frames // _FLAC_BLOCK - 2) * _FLAC_BLOCK) > 0:
            end = self._file.tell()
            self._file.seek(_FLAC_COUNT_AT)
            self._file.write((0b0111 << 36 | count).to_bytes(5, "big"))  # after the bit depth's end
            self._file.seek(end)

    def close(self) -> None:
        with self._file:
            self._sound.close()
        self._check()

    def _check(self) -> None:
        if self._file.error:
            raise self._file.error


def check_output(path: Path) -> None:
    """Fail now if sound cannot be written to this path."""
    check_writable(path)
    if path.suffix.lower() not in _FORMATS:
        raise VaparError(f"cannot write {path}: end its name with one of {', '.join(_FORMATS)}")


def capacity_frames(path: Path, channels: int) -> int:
    """WAV, AIFF and AU count their bytes in 32 bits."""
    counts_32_bits = _FORMATS[path.suffix.lower()][0] in ("WAV", "AIFF", "AU")
    return (2**32 - 2**16) // (3 * channels) if counts_32_bits else 2**36 - 1


@contextlib.contextmanager
def open_writer(path: Path, rate_hz: int, channels: int) -> Iterator[SoundWriter]:
    """An open sound file, which appears at `path` only once it is whole."""
    check_output(path)
    with (
        atomic_write(path) as draft,
        contextlib.closing(SoundWriter(draft, path, rate_hz, channels)) as out,
    ):
        yield out
