"""Reading and writing sound files."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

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
}


def read_mono(path: Path, channel: int | None = None) -> tuple[Floats, int]:
    """A file's sound as one channel, and its sample rate. `channel` picks one, from 1."""
    blocks = []
    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            rate_hz = sound.samplerate
            # Block by block, since a header may not know the length.
            while len(block := sound.read(1 << 18, dtype="float32", always_2d=True)):
                blocks.append(block)
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror}") from error
    except soundfile.LibsndfileError as error:
        raise VaparError(
            f"cannot read {path}: it is damaged or not a sound file "
            f"({error.error_string.strip().rstrip('.')}); save it as 16- or 24-bit WAV or FLAC"
        ) from error
    if not blocks:
        raise VaparError(f"cannot use {path}: it holds no samples")
    channels = np.concatenate(blocks)
    if not np.abs(channels).max() < 1e6:
        raise VaparError(f"cannot use {path}: it holds NaN, infinite or absurdly large samples")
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
    """WAV and AIFF count their bytes in 32 bits."""
    counts_32_bits = _FORMATS[path.suffix.lower()][0] in ("WAV", "AIFF")
    return (2**32 - 2**16) // (3 * channels) if counts_32_bits else 2**36 - 1


def open_output(draft: Path, suffix: str, rate_hz: int, channels: int) -> soundfile.SoundFile:
    """Open a 24-bit file, in the format that the suffix names."""
    container, subtype = _FORMATS[suffix.lower()]
    name = str(draft) if os.name == "nt" else os.fsencode(draft)
    return soundfile.SoundFile(name, "w", rate_hz, channels, subtype, format=container)


@contextlib.contextmanager
def writing(path: Path, rate_hz: int, channels: int) -> Iterator[soundfile.SoundFile]:
    """An open sound file, which appears at `path` only once it is whole."""
    check_output(path)
    try:
        with replacing(path) as draft, open_output(draft, path.suffix, rate_hz, channels) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise VaparError(f"cannot write {path}: {error.error_string} Is the disk full?") from error
