"""Reading sound files of any common format, including unfinished and damaged ones."""

import contextlib
import io
import math
import os
import stat
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import soundfile

from ..errors import VaparError, VaparWarning
from ..jit import Floats
from . import headers

_RATE_LIMITS_HZ = 1_000, 768_000
_MAX_CHANNELS = 256
MAX_DURATION_S = 24 * 3_600.0
MAX_IN_MEMORY_S = 2 * 3_600.0  # the limit for a sound that is read into memory whole
_BLOCK_SAMPLES = 1 << 17
_MAX_CACHED_SAMPLES = 1 << 21  # A sound of up to this size is decoded only once.
_MIN_DC_OFFSET, _LOWEST_TONE_HZ = 0.005, 20.0
_UNKNOWN_FRAMES = 2**62  # libsndfile reports at least this many frames if the length is unknown.
_REMEDY = "save it as 16- or 24-bit WAV or FLAC"


class SoundSource(NamedTuple):
    """An open sound file with all its channels, whose float32 blocks can be read once."""

    blocks: Iterator[Floats]  # (frames, channels)
    rate_hz: int
    channels: int
    frames: int  # the length in the header, or 0 if the header gives none


class MonoSource(NamedTuple):
    """A mono sound whose float32 blocks can be read any number of times."""

    blocks: Callable[[], Iterator[Floats]]  # Each call reads from the start.
    rate_hz: int
    frames: int
    dc_offset: float  # the mean of the samples
    peak_to_peak: float = 1.0  # an upper bound on the highest sample minus the lowest

    def read_all(self) -> Floats:
        """Return the whole sound as one float32 array."""
        sound, end = np.zeros(self.frames, np.float32), 0
        for block in self.blocks():
            sound[end : end + len(block)] = block
            end += len(block)
        return sound


class _RepairedFile(io.RawIOBase):
    """A read-only view of a file with header edits applied.

    The part up to the last edit is held in memory, and the tail is read from the file. libsndfile
    calls these methods from C, so they must not raise: a read error is kept in `error`.
    """

    def __init__(self, file: BinaryIO, size: int, edits: Sequence[headers.Edit]) -> None:
        self._file, self._head, self._tail_offset, self._position = file, b"", 0, 0
        self.error: OSError | None = None
        for offset, removed_bytes, inserted in edits:
            file.seek(self._tail_offset)
            self._head += file.read(offset - self._tail_offset) + inserted
            self._tail_offset = offset + removed_bytes
        self._size = len(self._head) + size - self._tail_offset

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move the read position, keeping it within the file, and return it."""
        origin = (0, self._position, self._size)[whence]
        self._position = min(max(origin + offset, 0), self._size)
        return self._position

    def readinto(self, buffer: Any) -> int:
        """Fill the buffer from the read position, and return the number of bytes read."""
        data = self._head[self._position : self._position + len(buffer)]
        try:
            self._file.seek(self._tail_offset + max(self._position - len(self._head), 0))
            data += self._file.read(len(buffer) - len(data))
        except OSError as error:
            self.error = error
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    @property
    def is_at_end(self) -> bool:
        """Whether the read position has reached the end of the file."""
        return self._position >= self._size


class _SequentialSoundFile(soundfile.SoundFile):
    """A sound file that is only read from start to end."""

    def seekable(self) -> bool:
        """Return False. Otherwise soundfile seeks after reads, which needs a known length."""
        return False


@contextlib.contextmanager
def _translate_errors(path: Path) -> Iterator[None]:
    """Raise any failure to read as a `VaparError` that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror}") from error
    except VaparError as error:
        raise VaparError(f"cannot read {path}: {error}; {_REMEDY}") from error
    except soundfile.LibsndfileError as error:
        cause = error.error_string.strip().rstrip(".")
        problem = (
            "its bit depth or encoding is not one that can be read"
            if "unimplemented" in cause or "Unspecified" in cause
            else "it is damaged or not a sound file"
        )
        raise VaparError(f"cannot read {path}: {problem} ({cause}); {_REMEDY}") from error


@contextlib.contextmanager
def open_reader(
    path: Path, max_duration_s: float = MAX_DURATION_S, warn: bool = True
) -> Iterator[SoundSource]:
    """Open a sound file, repairing its header if needed, and yield it as a `SoundSource`.

    A file that is damaged, or longer than `max_duration_s`, raises `VaparError`, either here or
    while its blocks are read. With `warn`, a repaired size in the header gives a `VaparWarning`.
    """
    with contextlib.ExitStack() as stack:
        with _translate_errors(path):
            if not stat.S_ISREG((status := os.stat(path)).st_mode):
                raise VaparError("it is a folder, a pipe or a device")
            if not status.st_size:
                raise VaparError("it is empty")
            file = stack.enter_context(path.open("rb"))
            edits, warning = headers.find_repair(headers.FileBytes(file, status.st_size))
            repaired = _RepairedFile(file, status.st_size, edits)
            sound = stack.enter_context(_SequentialSoundFile(repaired))
            _check_format(sound)
        frames = sound.frames if sound.frames < _UNKNOWN_FRAMES else 0
        _check_duration(path, frames / sound.samplerate, max_duration_s)
        if warning and warn and frames:
            warnings.warn(f"{path}: {warning}.", VaparWarning, 1)
        blocks = _read_blocks(sound, repaired, path, max_duration_s)
        yield SoundSource(blocks, sound.samplerate, sound.channels, frames)


def _check_format(sound: soundfile.SoundFile) -> None:
    """Raise `VaparError` if the sample rate or the number of channels is out of range."""
    if not _RATE_LIMITS_HZ[0] <= sound.samplerate <= _RATE_LIMITS_HZ[1]:
        raise VaparError(
            f"its sample rate is {sound.samplerate} Hz, and the limits are "
            f"{_RATE_LIMITS_HZ[0]} and {_RATE_LIMITS_HZ[1]}"
        )
    if sound.channels > _MAX_CHANNELS:
        raise VaparError(f"it has {sound.channels} channels, and the limit is {_MAX_CHANNELS}")


def _check_duration(path: Path, seconds: float, max_duration_s: float) -> None:
    """Raise `VaparError` if a file's duration exceeds the limit."""
    if seconds > max_duration_s + 1e-9:
        limit = (
            f"{max_duration_s / 3600:g} hours"
            if max_duration_s > 3600
            else f"{max_duration_s:.0f} s"
        )
        raise VaparError(f"cannot use {path}: it lasts over {limit}; cut it shorter")


def _read_blocks(
    sound: _SequentialSoundFile, repaired: _RepairedFile, path: Path, max_duration_s: float
) -> Iterator[Floats]:
    """Yield a file's samples as checked float32 blocks of shape (frames, channels).

    Warn if the file ends more than 0.1 s before the length in its header.
    """
    frames, has_ended = 0, False
    while not has_ended:
        block = np.full((_BLOCK_SAMPLES // sound.channels, sound.channels), np.nan, np.float32)
        with _translate_errors(path):
            try:
                block = sound.read(out=block)
            except soundfile.LibsndfileError:
                # An unfinished recording ends in the middle of a codec frame. The samples that
                # were decoded before the error are those that are no longer NaN.
                block, has_ended = block[~np.isnan(block[:, 0])], True
                if not (repaired.is_at_end and frames + len(block)):
                    raise
            if repaired.error:
                raise repaired.error
        if not len(block):
            break
        if not np.abs(block).max() < 1e6:
            raise VaparError(f"cannot use {path}: it holds NaN, infinite or absurdly large samples")
        frames += len(block)
        _check_duration(path, frames / sound.samplerate, max_duration_s)
        yield block
    if not frames:
        raise VaparError(f"cannot use {path}: it holds no samples")
    if frames + sound.samplerate // 10 < sound.frames < _UNKNOWN_FRAMES:
        seconds = frames / sound.samplerate
        warnings.warn(f"{path}: it breaks off after {seconds:.1f} s.", VaparWarning, 1)


class _ChannelStats:
    """The running sum, minimum and maximum of each channel."""

    def __init__(self, channels: int) -> None:
        self.frames, self.sums = 0, np.zeros(channels)
        self._lows, self._highs = np.full(channels, np.inf), np.full(channels, -np.inf)

    def add(self, rows: Floats) -> None:
        """Include a block of shape (channels, frames)."""
        self.frames += rows.shape[1]
        self.sums += rows.sum(axis=1, dtype=float)
        self._lows = np.minimum(self._lows, rows.min(axis=1))
        self._highs = np.maximum(self._highs, rows.max(axis=1))

    @property
    def peak_to_peak(self) -> Floats:
        """Each channel's highest sample minus its lowest."""
        return self._highs - self._lows


def open_mono(
    path: Path,
    channel: int | None = None,
    max_duration_s: float = MAX_DURATION_S,
    stop_after_s: float = math.inf,
) -> MonoSource:
    """Return one channel of a file, counted from 1, or by default a mono mix of its channels.

    This call reads through the file, so any damage raises `VaparError` now and not later. Reading
    stops at the end of the block that passes `stop_after_s`.
    """
    cached_blocks: list[Floats] = []
    with open_reader(path, max_duration_s) as (file_blocks, rate_hz, channels, _):
        if channel and channel > channels:
            raise VaparError(f"{path} has {channels} channel(s), so no channel {channel}")
        stats, products = _ChannelStats(channels), np.zeros((channels, channels))
        for block in file_blocks:
            rows = np.ascontiguousarray(block.T, float)
            stats.add(rows)
            products += np.einsum("an,bn", rows, rows)
            cached_blocks = (
                [*cached_blocks, block] if stats.frames * channels <= _MAX_CACHED_SAMPLES else []
            )
            if stats.frames > stop_after_s * rate_hz:
                break
    frames, sums = stats.frames, stats.sums
    covariance = products / frames - np.outer(sums, sums) / frames**2
    chosen = slice(channel - 1, channel) if channel else _channels_to_mix(covariance)

    def blocks() -> Iterator[Floats]:
        """Yield the mono blocks, from memory if the sound is short, or else from the file."""
        with contextlib.ExitStack() as stack:
            frames_left = frames
            for block in cached_blocks or stack.enter_context(open_reader(path, warn=False)).blocks:
                yield block[:frames_left, chosen].mean(axis=1)
                if (frames_left := frames_left - len(block)) <= 0:
                    return

    mean, peak_to_peak = sums[chosen].mean() / frames, stats.peak_to_peak[chosen].max()
    return MonoSource(blocks, rate_hz, frames, float(mean), float(peak_to_peak))


def dc_offsets(path: Path) -> Floats:
    """Return each channel's DC offset, or 0 where the mean is too small or brief to count as one.

    A tone that stops within a cycle also has a mean, of up to its peak-to-peak amplitude divided by
    2 pi times its number of cycles. Only a mean above that bound for a 20 Hz tone counts.
    """
    with open_reader(path) as source:
        stats = _ChannelStats(source.channels)
        for block in source.blocks:
            stats.add(block.T)
    means, cycles = stats.sums / stats.frames, _LOWEST_TONE_HZ * stats.frames / source.rate_hz
    max_tone_means = stats.peak_to_peak / (2 * np.pi * cycles)
    is_offset = (np.abs(means) > max_tone_means.clip(_MIN_DC_OFFSET)) & (cycles >= 1)
    return np.where(is_offset, means, 0).astype(np.float32)


def _channels_to_mix(covariance: Floats) -> slice:
    """Return all channels, or only the loudest if the others are nearly silent or cancel it."""
    loudest = int(covariance.diagonal().argmax())
    mix_keeps_level = covariance.mean() > 0.3 * covariance[loudest, loudest]
    return slice(None) if mix_keeps_level else slice(loudest, loudest + 1)


def read_mono(
    path: Path,
    channel: int | None = None,
    max_duration_s: float = MAX_IN_MEMORY_S,
    stop_after_s: float = math.inf,
) -> tuple[Floats, int]:
    """Return the whole sound that `open_mono` gives, as float32, and its sample rate in hertz."""
    source = open_mono(
        path,
        channel,
        MAX_DURATION_S if stop_after_s < max_duration_s else max_duration_s,
        stop_after_s,
    )
    return source.read_all(), source.rate_hz
