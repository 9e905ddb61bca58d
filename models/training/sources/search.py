"""Finding the recordings in the files and folders that the user names."""

import contextlib
import dataclasses
import glob
import itertools
import os
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....base.errors import VaparError, VaparWarning, unknown_name_error
from . import archive, lookup, soundfont
from .listing import Listing, Sample, StoredFile, combine, fold

_MAX_PRESETS_NAMED = 8


def find_files(sources: Sequence[Path]) -> list[Path]:
    """Return each named file, and all files under each named folder except hidden ones.

    An archive or an instrument gives the paths of the recordings in it, and a `VaparWarning` for
    what it leaves out. A recording that can be reached in several ways is returned once.
    """
    lookup.contents.cache_clear()
    files: dict[Path, StoredFile] = {}
    contents: dict[Path, Listing | str] = {}
    for source in itertools.chain.from_iterable(map(_expand_wildcards, sources)):
        if not os.path.exists(source):
            path, part = _find_part(source)
            files[path], contents[path] = StoredFile.on_disk(path), _join(contents.get(path), part)
            continue
        for path in _files_under(source) if source.is_dir() else [source]:
            files[path], lister = StoredFile.on_disk(path), lookup.lister_for(path)
            # Documents of many kinds are ZIP archives too.
            is_document = lister is archive.list_recordings and path.suffix.lower() != ".zip"
            if lister and (path == source or not is_document):
                contents[path] = lookup.contents(path.absolute())
            if lister is soundfont.list_presets:
                contents[path] = _only_instrument(path, contents[path])
    found = combine(files, contents)
    _report(found)
    return _without_packed_copies(found.samples)


def _find_part(source: Path) -> tuple[Path, Listing]:
    """Return the file that a path such as `bank.sf2/Violin` leads into, and that part of it."""
    container = lookup.container_of(source)
    if not container or not lookup.lister_for(container):
        raise VaparError(f"cannot find {source}; name sound files or folders of them")
    if isinstance(listing := lookup.contents(container.absolute()), str):
        raise VaparError(f"cannot use {container}: {listing}")
    wanted = tuple(map(fold, source.relative_to(container).parts))
    samples = {
        path: sample
        for path, sample in listing.samples.items()
        if tuple(map(fold, path.parts[: len(wanted)])) == wanted
    }
    if not samples:
        names = list(dict.fromkeys(path.parts[0] for path in listing.samples))
        remedy = f"{container} holds {', '.join(names)}"
        raise unknown_name_error("name", source.relative_to(container), names, remedy)
    return container, Listing(samples, used=listing.used)


def _join(earlier: Listing | str | None, part: Listing) -> Listing:
    """Return a part of a file together with any part of it that was named earlier."""
    if not isinstance(earlier, Listing):
        return part
    return dataclasses.replace(earlier, samples=earlier.samples | part.samples)


def _only_instrument(path: Path, listing: Listing | str) -> Listing | str:
    """Return a SoundFont's preset that plays all of its samples, or else ask the user for one."""
    if isinstance(listing, str):
        return listing
    presets: dict[str, dict[Path, Sample]] = {}
    for name, sample in listing.samples.items():
        presets.setdefault(name.parts[0], {})[name] = sample
    largest = max(presets.values(), key=len)
    if {each.file for each in largest.values()} == {each.file for each in listing.samples.values()}:
        return Listing(largest)
    names = list(presets)
    shown = ", ".join(names[:_MAX_PRESETS_NAMED]) + ", ..." * (len(names) > _MAX_PRESETS_NAMED)
    return (
        f"it is a SoundFont of {len(names)} instruments ({shown}); "
        f'name one, as in "{path / names[0]}"'
    )


def _report(found: Listing) -> None:
    """Warn once for each reason to skip files, or raise `VaparError` if nothing else is left."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in found.skipped.items():
        names_by_reason.setdefault(reason, []).append(name)
    for reason, (name, *others) in names_by_reason.items():
        if not found.samples:
            raise VaparError(f"cannot use {name}: {reason}")
        more = f", and {len(others)} more like it" if others else ""
        warnings.warn(f"Skipped {name}{more}: {reason}", VaparWarning, 1)


def _without_packed_copies(samples: dict[Path, Sample]) -> list[Path]:
    """Return the paths, except those of an archive's members that are also found unpacked."""
    files = {sample.file for sample in samples.values()}
    packed_sizes = {file.size for file in files if file.crc32 is not None}
    unpacked = set()
    for file in files:
        if not file.member and file.size and file.size in packed_sizes:
            with contextlib.suppress(OSError):
                unpacked.add((file.size, zlib.crc32(file.disk_path.read_bytes())))
    return [path for path, (file, *_) in samples.items() if (file.size, file.crc32) not in unpacked]


def _expand_wildcards(source: Path) -> list[Path]:
    """Return the paths that match `source`, or `source` itself. Windows shells do not expand."""
    matches = [] if os.path.exists(source) else sorted(glob.glob(str(source)))
    return list(map(Path, matches)) or [source]


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield the visible files at any depth in a sorted order, following each link only once."""
    visited = set()
    errors: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=errors.append, followlinks=True):
        if (real_path := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real_path)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))
    # An unreadable folder is yielded too, so that it is reported among the skipped files.
    yield from (Path(error.filename) for error in errors)
