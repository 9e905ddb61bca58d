"""Listing and unpacking the recordings in a ZIP archive.

A member's name is never used as a path on disk. Each member is unpacked when it is read, into a
temporary file with no name, which the system removes even if the process is killed.
"""

import contextlib
import functools
import io
import lzma
import os
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ....base.errors import VaparError
from . import sfz
from .listing import (
    MAX_SAMPLES,
    Listing,
    StoredFile,
    attempt,
    combine,
    fold,
    printable,
    relative_path,
    split_inside,
)
from .sfz_text import Budget

MAX_UNPACKED_BYTES = 4 << 30
# Sound never shrinks by this ratio, so past this size an archive that does is refused.
_MAX_RATIO, _RATIO_FROM_BYTES = 100, 256 << 20
_MAX_INDEX_BYTES = 8 << 20
_CHUNK_BYTES = 1 << 14  # This bounds what one step of LZMA can unpack. Nothing bounds bzip2's.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA)
_ENCRYPTED_FLAG, _UTF8_FLAG = 0x1, 0x800
_NESTED_SUFFIXES = (".zip", ".sf2", ".sf3", ".rar", ".7z", ".tar", ".gz", ".tgz", ".xz")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, ValueError, OverflowError, NotImplementedError),
)
_TOO_MANY = f"it has over {MAX_SAMPLES} members; unpack it, and name the folder of one instrument"


class _IndexLimitedFile(io.FileIO):
    """An archive's file. `zipfile` reads the whole index in one call, which is limited here."""

    def read(self, size: int | None = -1) -> bytes:
        """Return up to `size` bytes, or raise `VaparError` if that is too many for an index."""
        if size and size > _MAX_INDEX_BYTES:
            raise VaparError(_TOO_MANY)
        return super().read(size)


def list_recordings(path: Path) -> Listing:
    """Return the recordings in an archive, without hidden files and macOS's notes about files."""
    files: dict[Path, StoredFile] = {}
    skipped: dict[str, str] = {}
    real_path = Path(os.path.realpath(path))
    with _open_archive(real_path) as archive:
        _check_size(archive.infolist(), real_path.stat().st_size)
        for name, member in sorted({_name(each): each for each in archive.infolist()}.items()):
            if name.endswith(("/", "\\")):
                continue
            try:
                parts = split_inside(name)
                if not parts or any(part[0] == "." or part == "__MACOSX" for part in parts):
                    continue
                _check_member(member)
            except VaparError as error:
                skipped[printable(name)] = str(error)
                continue
            opener = functools.partial(_unpack, real_path, archive, member)
            stored = StoredFile(real_path, name, member.file_size, opener, member.CRC)
            files[relative_path(*parts)] = stored
        listing = combine(files, _list_instruments(files))
    listing.skipped = skipped | listing.skipped
    return listing


@contextlib.contextmanager
def _open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Yield an open archive, and raise any damage to its index as `VaparError`."""
    with _IndexLimitedFile(path) as file:
        try:
            archive = zipfile.ZipFile(file)
        except _DAMAGE as error:
            raise VaparError("it is a damaged or unfinished ZIP; copy it again") from error
        with archive:
            yield archive


def _check_size(members: list[zipfile.ZipInfo], packed_bytes: int) -> None:
    """Raise `VaparError` if an archive is too large. No member is unpacked past its stated size."""
    if len(members) > MAX_SAMPLES:
        raise VaparError(_TOO_MANY)
    size = sum(member.file_size for member in members)
    limit = min(MAX_UNPACKED_BYTES, max(_RATIO_FROM_BYTES, _MAX_RATIO * packed_bytes))
    if size > limit:
        raise VaparError(
            f"it unpacks to {size >> 20} MB, and the limit for it is {limit >> 20} MB; "
            "if you trust it, unpack it and name the folder"
        )


def _name(member: zipfile.ZipInfo) -> str:
    """Return a member's name. macOS writes UTF-8 without the flag that says so."""
    if not member.flag_bits & _UTF8_FLAG:
        with contextlib.suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _check_member(member: zipfile.ZipInfo) -> None:
    """Raise `VaparError` with the reason if a member must not or cannot be unpacked."""
    if stat.S_ISLNK(member.external_attr >> 16):
        raise VaparError("it is a symbolic link; put the file itself in the ZIP")
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise VaparError("it needs a password; unpack the ZIP and name the folder")
    if member.compress_type not in _METHODS:
        raise VaparError("its compression is not supported; unpack the ZIP and name the folder")
    if member.filename.lower().endswith(_NESTED_SUFFIXES):
        raise VaparError("it is an archive or a SoundFont within a ZIP; unpack it and name it")


def _list_instruments(files: dict[Path, StoredFile]) -> dict[Path, Listing | str]:
    """Return the listing of each SFZ instrument among an archive's files."""
    by_parts = {tuple(map(fold, path.parts)): file for path, file in files.items()}
    budget = Budget()

    def find_file(folder: Path, parts: tuple[str, ...]) -> StoredFile:
        path = folder / relative_path(*parts)
        if not (file := files.get(path) or by_parts.get(tuple(map(fold, path.parts)))):
            raise VaparError(sfz.MISSING)
        return file

    return {
        path: attempt(
            functools.partial(
                sfz.list_notes, file, functools.partial(find_file, path.parent), budget
            )
        )
        for path, file in files.items()
        if path.suffix.lower() == sfz.SUFFIX
    }


@contextlib.contextmanager
def _unpack(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[BinaryIO]:
    """Yield a temporary file with a member's bytes. The archive is reopened if it was closed."""
    with contextlib.ExitStack() as stack:
        if not archive.fp:
            archive = stack.enter_context(_open_archive(path))
        try:
            file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
            with archive.open(member) as packed:
                shutil.copyfileobj(packed, file, _CHUNK_BYTES)
        except _DAMAGE as error:
            raise VaparError("it is damaged within the ZIP; copy the ZIP again") from error
        except OSError as error:
            raise VaparError(
                f"it cannot be unpacked into {tempfile.gettempdir()} ({error.strerror}); "
                "make room there, or set TMPDIR"
            ) from error
        file.seek(0)
        yield stack.enter_context(io.BufferedReader(file))
