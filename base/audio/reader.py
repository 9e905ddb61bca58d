"""Reading sound files, as users really have them."""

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

RATES_HZ = 1_000, 768_000
MOST_CHANNELS = 256
MAX_DURATION_S = 24 * 3_600.0
MAX_IN_MEMORY_S = 2 * 3_600.0  # of a sound that is held in memory
_PIECE_SAMPLES = 1 << 17
_KEPT_SAMPLES = 1 << 21  # a shorter sound is decoded once only
_LEAST_OFFSET, _LOWEST_HZ = 0.005, 20.0
_UNKNOWN = 2**62  # frames, or more
_REMEDY = "save it as 16- or 24-bit WAV or FLAC"


class Source(NamedTuple):
    blocks: Iterator[Floats]  # (frames, channels)
    rate_hz: int
    channels: int
    frames: int  # by its header, or 0 if that does not say


class MonoSource(NamedTuple):
    blocks: Callable[[], Iterator[Floats]]  # each call reads from the start
    rate_hz: int
    frames: int
    dc_offset: float  # its offset from 0
    peak_to_peak: float = 1.0  # from its lowest sample to its highest, at most

    def read_all(self) -> Floats:
        sound, end = np.zeros(self.frames, np.float32), 0
        for block in self.blocks():
            sound[end : end + len(block)] = block
            end += len(block)
        return sound


class _Edited(io.RawIOBase):
    """A file as it would be after some edits. libsndfile calls this, so it must not raise."""

    def __init__(self, file: BinaryIO, size: int, edits: Sequence[headers.Edit]) -> None:
        self._file, self._head, self._rest, self._place = file, b"", 0, 0
        self.error: OSError | None = None
        for at, removed, put in edits:
            file.seek(self._rest)
            self._head, self._rest = self._head + file.read(at - self._rest) + put, at + removed
        self._size = len(self._head) + size - self._rest

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = min(max((0, self._place, self._size)[whence] + offset, 0), self._size)
        return self._place

    def readinto(self, buffer: Any) -> int:
        data = self._head[self._place : self._place + len(buffer)]
        try:
            self._file.seek(self._rest + max(self._place - len(self._head), 0))
            data += self._file.read(len(buffer) - len(data))
        except OSError as error:
            self.error = error
        buffer[: len(data)] = data
        self._place += len(data)
        return len(data)

    @property
    def is_spent(self) -> bool:
        return self._place >= self._size


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Or else soundfile seeks after each read, which fails where the length is unknown."""
        return False


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror}") from error
    except VaparError as error:
        raise VaparError(f"cannot read {path}: {error}; {_REMEDY}") from error
    except soundfile.LibsndfileError as error:
        cause = error.error_string.strip().rstrip(".")
        kind = (
            "its bit depth or encoding is not one that can be read"
            if "unimplemented" in cause or "Unspecified" in cause
            else "it is damaged or not a sound file"
        )
        raise VaparError(f"cannot read {path}: {kind} ({cause}); {_REMEDY}") from error


@contextlib.contextmanager
def open_reader(
    path: Path, longest_s: float = MAX_DURATION_S, remarks: bool = True
) -> Iterator[Source]:
    """A file past `longest_s` is refused."""
    with contextlib.ExitStack() as stack:
        with _explaining(path):
            if not stat.S_ISREG((status := os.stat(path)).st_mode):
                raise VaparError("it is a folder, a pipe or a device")
            if not status.st_size:
                raise VaparError("it is empty")
            file = stack.enter_context(path.open("rb"))
            edits, remark = headers.examine(headers.Data(file, status.st_size))
            view = _Edited(file, status.st_size, edits)
            sound = stack.enter_context(_Stream(view))
            _check(sound)
        frames = sound.frames if sound.frames < _UNKNOWN else 0
        _check_length(path, frames / sound.samplerate, longest_s)
        if remark and remarks and frames:
            warnings.warn(f"{path}: {remark}.", VaparWarning, 1)
        yield Source(
            _blocks(sound, view, path, longest_s), sound.samplerate, sound.channels, frames
        )


def _check(sound: soundfile.SoundFile) -> None:
    if not RATES_HZ[0] <= sound.samplerate <= RATES_HZ[1]:
        raise VaparError(
            f"its sample rate is {sound.samplerate} Hz, and the limits are "
            f"{RATES_HZ[0]} and {RATES_HZ[1]}"
        )
    if sound.channels > MOST_CHANNELS:
        raise VaparError(f"it has {sound.channels} channels, and the limit is {MOST_CHANNELS}")


def _check_length(path: Path, seconds: float, longest_s: float) -> None:
    if seconds > longest_s + 1e-9:
        span = f"{longest_s / 3600:g} hours" if longest_s > 3600 else f"{longest_s:.0f} s"
        raise VaparError(f"cannot use {path}: it lasts over {span}; cut it shorter")


def _blocks(sound: _Stream, view: _Edited, path: Path, longest_s: float) -> Iterator[Floats]:
    frames, is_over = 0, False
    while not is_over:
        block = np.full((_PIECE_SAMPLES // sound.channels, sound.channels), np.nan, np.float32)
        with _explaining(path):
            try:
                block = sound.read(out=block)
            except soundfile.LibsndfileError:
                # A recording that was never finished ends within a frame of its encoding.
                block, is_over = block[~np.isnan(block[:, 0])], True
                if not (view.is_spent and frames + len(block)):
                    raise
            if view.error:
                raise view.error
        if not len(block):
            break
        if not np.abs(block).max() < 1e6:
            raise VaparError(f"cannot use {path}: it holds NaN, infinite or absurdly large samples")
        frames += len(block)
        _check_length(path, frames / sound.samplerate, longest_s)
        yield block
    if not frames:
        raise VaparError(f"cannot use {path}: it holds no samples")
    if frames + sound.samplerate // 10 < sound.frames < _UNKNOWN:
        seconds = frames / sound.samplerate
        warnings.warn(f"{path}: it breaks off after {seconds:.1f} s.", VaparWarning, 1)


class _Tally:
    """Each channel's sum and swing, over the blocks so far."""

    def __init__(self, channels: int) -> None:
        self.frames, self.sums = 0, np.zeros(channels)
        self._lows, self._highs = np.full(channels, np.inf), np.full(channels, -np.inf)

    def add(self, rows: Floats) -> None:
        """A block, with a row for each channel."""
        self.frames += rows.shape[1]
        self.sums += rows.sum(axis=1, dtype=float)
        self._lows = np.minimum(self._lows, rows.min(axis=1))
        self._highs = np.maximum(self._highs, rows.max(axis=1))

    @property
    def swings(self) -> Floats:
        return self._highs - self._lows


def open_mono(
    path: Path,
    channel: int | None = None,
    longest_s: float = MAX_DURATION_S,
    cut_s: float = math.inf,
) -> MonoSource:
    """A file's sound as one channel: that of this number, from 1, or else the fold of all.

    It is read through here, so any damage is found now. Reading stops soon after `cut_s`.
    """
    kept: list[Floats] = []
    with open_reader(path, longest_s) as (source, rate_hz, channels, _):
        if channel and channel > channels:
            raise VaparError(f"{path} has {channels} channel(s), so no channel {channel}")
        tally, products = _Tally(channels), np.zeros((channels, channels))
        for block in source:
            wide = np.ascontiguousarray(block.T, float)
            tally.add(wide)
            products += np.einsum("an,bn", wide, wide)
            kept = [*kept, block] if tally.frames * channels <= _KEPT_SAMPLES else []
            if tally.frames > cut_s * rate_hz:
                break
    frames, sums = tally.frames, tally.sums
    covariance = products / frames - np.outer(sums, sums) / frames**2
    chosen = slice(channel - 1, channel) if channel else _to_fold(covariance)

    def blocks() -> Iterator[Floats]:
        with contextlib.ExitStack() as stack:
            left = frames
            for block in kept or stack.enter_context(open_reader(path, remarks=False)).blocks:
                yield block[:left, chosen].mean(axis=1)
                if (left := left - len(block)) <= 0:
                    return

    mean, swing = sums[chosen].mean() / frames, tally.swings[chosen].max()
    return MonoSource(blocks, rate_hz, frames, float(mean), float(swing))


def dc_offsets(path: Path) -> Floats:
    """Each channel's DC offset, or 0 where it is too small or too brief to be one.

    A tone that stops within a cycle has a mean too, of up to its swing over 2 pi times its cycles.
    """
    with open_reader(path) as source:
        tally = _Tally(source.channels)
        for block in source.blocks:
            tally.add(block.T)
    means, cycles = tally.sums / tally.frames, _LOWEST_HZ * tally.frames / source.rate_hz
    of_tones = tally.swings / (2 * np.pi * cycles)
    is_offset = (np.abs(means) > of_tones.clip(_LEAST_OFFSET)) & (cycles >= 1)
    return np.where(is_offset, means, 0).astype(np.float32)


def _to_fold(covariance: Floats) -> slice:
    """All channels, or the loudest alone where the others are empty or cancel it."""
    loudest = int(covariance.diagonal().argmax())
    is_whole = covariance.mean() > 0.3 * covariance[loudest, loudest]
    return slice(None) if is_whole else slice(loudest, loudest + 1)


def read_mono(
    path: Path,
    channel: int | None = None,
    max_duration_s: float = MAX_IN_MEMORY_S,
    stop_after_s: float = math.inf,
) -> tuple[Floats, int]:
    """As `open_mono`, but all at once; with its sample rate."""
    found = open_mono(
        path,
        channel,
        MAX_DURATION_S if stop_after_s < max_duration_s else max_duration_s,
        stop_after_s,
    )
    return found.read_all(), found.rate_hz
