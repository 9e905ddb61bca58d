"""The recordings that a folder, an archive or an instrument holds."""

import contextlib
import dataclasses
import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ....base.errors import VaparError

MAX_SAMPLES = 10_000  # in one archive or instrument
OUTSIDE = "it lies outside the folder that may be read; move it in, or name it directly"


@dataclasses.dataclass(frozen=True)
class StoredFile:
    """The bytes of one sound or text: a file on disk, or the part of one that `member` names."""

    disk_path: Path  # with no symbolic links
    member: str
    size: int = dataclasses.field(compare=False)
    open: Callable[[], contextlib.AbstractContextManager[BinaryIO]] = dataclasses.field(
        compare=False
    )
    crc32: int | None = dataclasses.field(default=None, compare=False)  # known in an archive

    @classmethod
    def on_disk(cls, path: Path) -> "StoredFile":
        """Return the file at a path. It need not be readable."""
        size = os.path.getsize(path) if os.path.isfile(path) else 0
        return cls(
            real_path := Path(os.path.realpath(path)), "", size, lambda: real_path.open("rb")
        )


class Loop(NamedTuple):
    """The frames that an instrument repeats while a key is held, and how its level then falls."""

    first: int
    end: int
    decay_db_per_s: float
    sustain_db: float


class Sample(NamedTuple):
    """One recording: a range of a stored file's frames, and how an instrument plays it."""

    file: StoredFile
    first: int = 0
    end: int | None = None
    gain_db: float = 0.0
    velocities: tuple[int, int] | None = None  # the lowest and the highest that play it
    loop: Loop | None = None


@dataclasses.dataclass
class Listing:
    """Recordings by their relative paths, and what was left out."""

    samples: dict[Path, Sample] = dataclasses.field(default_factory=dict)
    skipped: dict[str, str] = dataclasses.field(default_factory=dict)  # the reason for each name
    # These files belong to an instrument, even if they are not notes, so they are not read alone.
    used: set[StoredFile] = dataclasses.field(default_factory=set)


def combine(files: Mapping[Path, StoredFile], contents: Mapping[Path, Listing | str]) -> Listing:
    """Return the recordings among some files, each once and in the files' order.

    `contents` has the listing of each file that holds recordings, or the reason why it has none.
    """
    listings = [each for each in contents.values() if isinstance(each, Listing)]
    result = Listing(used={file for listing in listings for file in listing.used})
    seen = set()
    for path, file in files.items():
        if file in result.used:
            continue
        content = contents.get(path, Listing({Path(): Sample(file)}))
        if isinstance(content, str):
            result.skipped[str(path)] = content
            continue
        result.skipped |= {f"{path}/{name}": reason for name, reason in content.skipped.items()}
        for name, sample in content.samples.items():
            if (key := (sample.file, sample.first, sample.end)) not in seen:
                seen.add(key)
                result.samples[path / name] = sample
    return result


def attempt(list_contents: Callable[[], Listing]) -> Listing | str:
    """Return a file's listing, or else the reason why it gives no recordings."""
    try:
        listing = list_contents()
    except VaparError as error:
        return str(error)
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    if listing.samples:
        return listing
    for name, reason in listing.skipped.items():
        return f"none of its recordings can be used. For {name}, {reason}"
    return "it holds no recordings of notes"


def split_inside(name: str) -> tuple[str, ...]:
    """Return the parts of a relative path with either kind of slash, without `.` and `..`.

    Raise `VaparError` if the path is absolute, has a drive letter or leaves its folder.
    """
    if re.match(r"[/\\]|[A-Za-z]:", name):
        raise VaparError(OUTSIDE)
    parts: list[str] = []
    for part in re.split(r"[/\\]", name):
        if part == "..":
            if not parts:
                raise VaparError(OUTSIDE)
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return tuple(parts)


def relative_path(*parts: str) -> Path:
    """Return a path that can be printed, and that stays below its parent on every system."""
    safe = (re.sub(r"[/\\:]|^[. ]*$", "_", printable(part)) for part in parts)
    return Path(*safe)


def printable(name: str) -> str:
    """Return a name in composed Unicode, with no characters that would control a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", unicodedata.normalize("NFC", name))


def fold(name: str) -> str:
    """Return a name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", name).casefold()
