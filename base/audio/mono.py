"""Reading a sound file as one channel, and measuring its DC offsets."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..errors import VaparError
from ..jit import Floats
from .reader import MAX_DURATION_S, open_reader

MAX_IN_MEMORY_S = 2 * 3_600.0  # the limit for a sound that is read into memory whole
_MAX_CACHED_SAMPLES = 1 << 21  # A sound of up to this size is decoded only once.
_MIN_DC_OFFSET, _LOWEST_TONE_HZ = 0.005, 20.0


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
    file: BinaryIO | None = None,
) -> MonoSource:
    """Return one channel of a file, counted from 1, or by default a mono mix of its channels.

    This call reads through the file, so any damage raises `VaparError` now and not later. Reading
    stops at the end of the block that passes `stop_after_s`. `file` is as for `open_reader`.
    """
    cached_blocks: list[Floats] = []
    with open_reader(path, max_duration_s, file=file) as (file_blocks, rate_hz, channels, _):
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
            reopened = open_reader(path, warn=False, file=file)
            for block in cached_blocks or stack.enter_context(reopened).blocks:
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
    file: BinaryIO | None = None,
) -> tuple[Floats, int]:
    """Return the whole sound that `open_mono` gives, as float32, and its sample rate in hertz."""
    source = open_mono(
        path,
        channel,
        MAX_DURATION_S if stop_after_s < max_duration_s else max_duration_s,
        stop_after_s,
        file,
    )
    return source.read_all(), source.rate_hz
