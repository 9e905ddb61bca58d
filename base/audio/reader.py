"""Opening a sound file or a video with the decoder for its content, and checking its sound."""

import contextlib
import os
import stat
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .. import interrupts
from ..errors import VaparError, VaparWarning
from ..jit import Floats
from . import headers, signatures, sndfile
from .file_view import FileView
from .source import REMEDY, SoundSource

_RATE_LIMITS_HZ = 1_000, 768_000
_MAX_CHANNELS = 256
MAX_DURATION_S = 24 * 3_600.0


@contextlib.contextmanager
def open_reader(
    path: Path,
    max_duration_s: float = MAX_DURATION_S,
    warn: bool = True,
    file: BinaryIO | None = None,
) -> Iterator[SoundSource]:
    """Open a sound file, repairing its header if needed, and yield it as a `SoundSource`.

    A file that is damaged, or longer than `max_duration_s`, raises `VaparError`, either here or
    while its blocks are read. With `warn`, a repaired size in the header gives a `VaparWarning`.
    If an open `file` is given, that is read, and `path` only names it in messages.
    """
    with contextlib.ExitStack() as stack:
        with _naming_errors(path):
            if file is None:
                if not stat.S_ISREG(os.stat(path).st_mode):
                    raise VaparError(f"it is a folder, a pipe or a device; {REMEDY}")
                file = stack.enter_context(path.open("rb"))
            if not (size := file.seek(0, os.SEEK_END)):
                raise VaparError(f"it is empty; {REMEDY}")
            data = headers.FileBytes(file, size)
            demuxer = signatures.find_demuxer(data)
            edits, warning = headers.Repair() if demuxer else headers.find_repair(data)
            view = FileView(file, size, edits)
        with _naming_errors(path, view):
            source = stack.enter_context(_decoder(view, demuxer))
            _check_format(source)
        _check_duration(path, source.frames / source.rate_hz, max_duration_s)
        if warning and warn and source.frames:
            warnings.warn(f"{path}: {warning}.", VaparWarning, 1)
        yield source._replace(blocks=_checked_blocks(source, view, path, max_duration_s))


def _decoder(view: FileView, demuxer: str | None) -> contextlib.AbstractContextManager[SoundSource]:
    """Return FFmpeg's decoder if there is a demuxer, or else libsndfile's."""
    if not demuxer:
        return sndfile.decode(view)
    try:
        with interrupts.deferred():
            from . import ffmpeg
    except ImportError as error:
        raise VaparError(
            f"its format needs PyAV, which does not load ({error}); run `pip install av`"
        ) from error
    return ffmpeg.decode(view, demuxer)


@contextlib.contextmanager
def _naming_errors(path: Path, view: FileView | None = None) -> Iterator[None]:
    """Raise any failure to read as a `VaparError` that names the file and the cause.

    A disk's error that `view` has kept comes first, since it is the cause of any decoder's.
    """
    try:
        try:
            yield
        finally:
            if view and view.error:
                raise view.error
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror}") from error
    except VaparError as error:
        raise VaparError(f"cannot read {path}: {error}") from error


def _check_format(source: SoundSource) -> None:
    """Raise `VaparError` if the sample rate or the number of channels is out of range."""
    if not _RATE_LIMITS_HZ[0] <= source.rate_hz <= _RATE_LIMITS_HZ[1]:
        raise VaparError(
            f"its sample rate is {source.rate_hz} Hz, and the limits are "
            f"{_RATE_LIMITS_HZ[0]} and {_RATE_LIMITS_HZ[1]}; {REMEDY}"
        )
    if source.channels > _MAX_CHANNELS:
        raise VaparError(
            f"it has {source.channels} channels, and the limit is {_MAX_CHANNELS}; {REMEDY}"
        )


def _check_duration(path: Path, seconds: float, max_duration_s: float) -> None:
    """Raise `VaparError` if a file's duration exceeds the limit."""
    if seconds > max_duration_s + 1e-9:
        limit = (
            f"{max_duration_s / 3600:g} hours"
            if max_duration_s > 3600
            else f"{max_duration_s:.0f} s"
        )
        raise VaparError(f"cannot use {path}: it lasts over {limit}; cut it shorter")


def _checked_blocks(
    source: SoundSource, view: FileView, path: Path, max_duration_s: float
) -> Iterator[Floats]:
    """Yield a decoder's blocks, and raise `VaparError` at the first that cannot be used.

    Warn if the file ends more than 0.1 s before the length in its header.
    """
    frames = 0
    while True:
        with _naming_errors(path, view):
            block = next(source.blocks, None)
        if block is None or not len(block):
            break
        if not np.abs(block).max() < 1e6:
            raise VaparError(f"cannot use {path}: it holds NaN, infinite or absurdly large samples")
        frames += len(block)
        _check_duration(path, frames / source.rate_hz, max_duration_s)
        yield block
    if not frames:
        raise VaparError(f"cannot use {path}: it holds no samples")
    if frames + source.rate_hz // 10 < source.frames:
        seconds = frames / source.rate_hz
        warnings.warn(f"{path}: it breaks off after {seconds:.1f} s.", VaparWarning, 1)
