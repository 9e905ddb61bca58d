"""Reading and writing sound files."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from ..voices.jit import Floats
from .errors import VaparError
from .files import check_writable, replacing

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
_PIECE_FRAMES = 1 << 16


class _Output(soundfile.SoundFile):
    def write(self, data: Floats) -> None:
        """libsndfile's Vorbis encoder takes a whole write onto the stack."""
        for first in range(0, len(data), _PIECE_FRAMES):
            super().write(data[first : first + _PIECE_FRAMES])


class Source(NamedTuple):
    blocks: Iterator[Floats]  # (frames, channels)
    rate_hz: int
    channels: int
    frames: int  # by its header, which may be wrong


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror}") from error
    except soundfile.LibsndfileError as error:
        raise VaparError(
            f"cannot read {path}: it is damaged or not a sound file "
            f"({error.error_string.strip().rstrip('.')}); save it as 16- or 24-bit WAV or FLAC"
        ) from error


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Source]:
    with contextlib.ExitStack() as stack:
        with _explaining(path):
            sound = stack.enter_context(soundfile.SoundFile(stack.enter_context(path.open("rb"))))
        yield Source(_blocks(sound, path), sound.samplerate, sound.channels, sound.frames)


def _blocks(sound: soundfile.SoundFile, path: Path) -> Iterator[Floats]:
    count = 0
    with _explaining(path):
        while len(block := sound.read(_PIECE_FRAMES, dtype="float32", always_2d=True)):
            if not np.abs(block).max() < 1e6:
                raise VaparError(
                    f"cannot use {path}: it holds NaN, infinite or absurdly large samples"
                )
            count += 1
            yield block
    if not count:
        raise VaparError(f"cannot use {path}: it holds no samples")


def read_mono(
    path: Path, channel: int | None = None, longest_s: float = math.inf, cut_s: float = math.inf
) -> tuple[Floats, int]:
    """A file's sound as one channel, and its sample rate. `channel` picks one, from 1.

    A file past `longest_s` is refused, and reading stops soon after `cut_s`.
    """
    blocks, seconds = [], 0.0
    with reading(path) as (source, rate_hz, *_):
        for block in source:
            blocks.append(block)
            if (seconds := seconds + len(block) / rate_hz) > longest_s + 1e-9:
                raise VaparError(
                    f"cannot use {path}: it lasts over {longest_s:.0f} s; cut it shorter"
                )
            if seconds > cut_s:
                break
    channels = np.concatenate(blocks)
    if channel and channel > channels.shape[1]:
        raise VaparError(f"{path} has {channels.shape[1]} channel(s), so no channel {channel}")
    return channels[:, channel - 1].copy() if channel else _fold(channels), rate_hz


def _fold(channels: Floats) -> Floats:
    """The channels' mean, or the loudest alone where the others are empty or cancel it."""
    if channels.shape[1] == 1:
        return channels[:, 0]
    mean, powers = channels.mean(axis=1), channels.var(axis=0)
    return mean if mean.var() > 0.3 * powers.max() else channels[:, powers.argmax()].copy()


def resample(audio: Floats, rate_hz: float, new_rate_hz: float) -> Floats:
    """The same sound, with the same timing, at another rate."""
    return audio if rate_hz == new_rate_hz else soxr.resample(audio, rate_hz, new_rate_hz)


def check_output(path: Path) -> None:
    """Fail now if sound cannot be written to this path."""
    check_writable(path)
    if path.suffix.lower() not in _FORMATS:
        raise VaparError(f"cannot write {path}: end its name with one of {', '.join(_FORMATS)}")


def capacity_frames(path: Path, channels: int) -> int:
    """WAV, AIFF and AU count their bytes in 32 bits."""
    counts_32_bits = _FORMATS[path.suffix.lower()][0] in ("WAV", "AIFF", "AU")
    return (2**32 - 2**16) // (3 * channels) if counts_32_bits else 2**36 - 1


def open_output(draft: Path, path: Path, rate_hz: int, channels: int) -> soundfile.SoundFile:
    """Open a draft in the format that `path` ends with: 24 bits, unless it is compressed."""
    container, subtype = _FORMATS[path.suffix.lower()]
    if not soundfile.check_format(container, subtype):
        raise VaparError(f"cannot write {path}: this libsndfile has no {container}; write .wav")
    if channels > _MOST_CHANNELS.get(container, channels):
        raise VaparError(f"cannot write {path}: it holds no {channels} channels; write .wav")
    if container == "MP3" and rate_hz not in _MP3_RATES_HZ:
        raise VaparError(
            f"cannot write {path}: MP3 has no rate of {rate_hz} Hz; use 44100 or 48000"
        )
    name = str(draft) if os.name == "nt" else os.fsencode(draft)
    return _Output(name, "w", rate_hz, channels, subtype, format=container)


@contextlib.contextmanager
def writing(path: Path, rate_hz: int, channels: int) -> Iterator[soundfile.SoundFile]:
    """An open sound file, which appears at `path` only once it is whole."""
    check_output(path)
    try:
        with replacing(path) as draft, open_output(draft, path, rate_hz, channels) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise VaparError(f"cannot write {path}: {error.error_string} Is the disk full?") from error
