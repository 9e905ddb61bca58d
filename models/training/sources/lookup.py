"""Reading a recording by its path, which may lead into an archive or an instrument."""

import contextlib
import functools
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ....base import audio
from ....base.errors import VaparError
from ....base.jit import Floats
from . import archive, sfz, soundfont
from .listing import Listing, Loop, Sample, attempt

_MIN_UNLOOPED_S, _LOOPED_S = 1.0, 2.0  # A looped sample under the first is played for the second.


def lister_for(path: Path) -> Callable[[Path], Listing] | None:
    """Return the function that lists a file's recordings, or None if it is no such file."""
    head = b""
    if not os.path.isfile(path):
        return None
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(12)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return archive.list_recordings
    if re.match(rb"RIFF....sfbk", head, re.DOTALL):
        return soundfont.list_presets
    return sfz.list_on_disk if path.suffix.lower() == sfz.SUFFIX else None


@functools.cache
def contents(container: Path) -> Listing | str:
    """Return the listing of the file at an absolute path, or else the reason why it has none."""
    lister = lister_for(container)
    return attempt(lambda: lister(container)) if lister else "it holds no other files"


def container_of(path: Path) -> Path | None:
    """Return the file that a path leads into, or None if it leads only through folders."""
    return next(filter(os.path.isfile, path.parents), None)


def _sample_at(path: Path) -> Sample | None:
    """Return the recording at a path within a file, or None if there is none."""
    container = container_of(path)
    if container and isinstance(listing := contents(container.absolute()), Listing):
        return listing.samples.get(path.relative_to(container))
    return None


def read_mono(path: Path) -> tuple[Floats, int]:
    """Return a recording's mono samples and its sample rate in hertz."""
    if not (sample := _sample_at(path)):
        if not os.path.isfile(path):
            raise VaparError("it is not a file that can be read")
        return audio.read_mono(path)
    try:
        with sample.file.open() as file:
            sound, rate_hz = audio.read_mono(path, file=file)
    except OSError as error:
        raise VaparError(f"it cannot be read ({error.strerror})") from error
    if sample.loop and sample.loop.end <= len(sound) < _MIN_UNLOOPED_S * rate_hz:
        sound = _play_loop(sound, rate_hz, sample.loop)
    return sound[sample.first : sample.end] * 10 ** (sample.gain_db / 20), rate_hz


def _play_loop(sound: Floats, rate_hz: int, loop: Loop) -> Floats:
    """Return a short sample as a held key plays it, since alone it is only the start of a note."""
    times_s = np.arange(round(_LOOPED_S * rate_hz), dtype=np.float32) / rate_hz
    repeats = np.resize(sound[loop.first : loop.end], len(times_s) - loop.first)
    levels_db = np.maximum(-loop.decay_db_per_s * times_s, loop.sustain_db)
    return np.append(sound[: loop.first], repeats) * 10 ** (levels_db / 20)


def velocity(path: Path) -> float | None:
    """Return the middle of the MIDI velocities at which an instrument plays a recording, if any."""
    sample = _sample_at(path)
    return sum(sample.velocities) / 2 if sample and sample.velocities else None


def disk_files(paths: Iterable[Path]) -> set[Path]:
    """Return the files on disk that these recordings are read from."""
    files = set()
    for path in paths:
        sample = _sample_at(path)
        files |= {container_of(path) or path, sample.file.disk_path if sample else path}
    return files


def fingerprint(path: Path) -> object:
    """Return a value that changes when a recording is moved or edited."""
    sample = _sample_at(path)
    file = sample.file.disk_path if sample else path
    part = sample and (sample.file.member, sample.first, sample.end, sample.gain_db)
    try:
        return os.path.realpath(file), path.name, file.stat().st_size, file.stat().st_mtime_ns, part
    except OSError:
        return str(path)
