"""Resolving file names, and limiting the files that OSC and the panel may read and write."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import platformdirs

from ..base.errors import VaparError

FACTORY = Path(__file__).parent / "factory"


def user_folder() -> Path:
    """Return the folder for the user's patches and models, which may not exist yet."""
    return Path(platformdirs.user_data_dir("vapar", appauthor=False))


class Folders:
    """Unrestricted access, for the names that the user gives on the command line or in Python."""

    def find(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        """Return the absolute path of a file to read, which may not exist.

        A relative name starts from the folder `beside`, or else from the working folder. When one
        file names another, `beside` is the first file's folder.
        """
        return ((beside or Path()) / _expand_user(name)).absolute()


class Sandbox(Folders):
    """Restricted access, for the names that another program sends.

    Files may be read and written in the `named` folders and in the user's folder. The factory's
    files and the `granted` files may also be read. Symbolic links are resolved before any check.
    """

    def __init__(self, named: Sequence[Path] = (), granted: Iterable[Path] = ()) -> None:
        for folder in named:
            if not os.path.isdir(folder):
                raise VaparError(f"there is no folder {folder}; create it, or name another")
        self.writable_folders = [_real_path(folder) for folder in (*named, user_folder())]
        self._readable_roots = [
            *self.writable_folders,
            _real_path(FACTORY),
            *map(_real_path, granted),
        ]

    def may_read(self, path: Path) -> bool:
        """Return whether a path lies where the sandbox allows reading."""
        return _is_within(path, self._readable_roots)

    def find(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        """Return the path of a file to read, which may not exist, or raise `VaparError`.

        Without `beside`, a relative name is tried in each writable folder and then in the working
        folder.
        """
        base_folders = [beside] if beside else [*self.writable_folders, Path.cwd()]
        paths = [base / _expand_user(name) for base in base_folders]
        allowed = list(filter(self.may_read, paths))
        if not allowed:
            raise self._access_error("read", name)
        path = next((path for path in allowed if os.path.exists(path)), allowed[0])
        if os.path.exists(path) and not os.path.isfile(path):  # Reading a pipe could block forever.
            raise VaparError(f"cannot read {path}: it is a folder or a device; name a file")
        return path

    def resolve_for_writing(self, name: str) -> Path:
        """Return the path of a file to write, or raise `VaparError`.

        A relative name goes in the first writable folder. The user's folder is created if needed.
        """
        path = self.writable_folders[0] / _expand_user(name)
        if not _is_within(path, self.writable_folders) or _is_within(path, [_real_path(FACTORY)]):
            raise self._access_error("write", name)
        if _is_within(path, self.writable_folders[-1:]):
            with contextlib.suppress(OSError):  # The write itself will report the problem.
                self.writable_folders[-1].mkdir(parents=True, exist_ok=True)
        return path

    def temporary_folder(self) -> tempfile.TemporaryDirectory[str]:
        """Create a hidden temporary folder, on the same disk as the files that are written."""
        folder = self.resolve_for_writing(".studio").parent
        try:
            return tempfile.TemporaryDirectory("", ".studio-", folder, ignore_cleanup_errors=True)
        except OSError as error:
            raise VaparError(f"cannot write in {folder}: {error.strerror}") from error

    def _access_error(self, verb: str, name: object) -> VaparError:
        """Return the error for an attempt to read or write outside the sandbox."""
        folders = ", ".join(map(str, self.writable_folders))
        return VaparError(
            f"may not {verb} {str(name)[:200]}: it is outside {folders}; "
            "move it there, or start `vapar play` with --folder"
        )


ANYWHERE = Folders()


def _expand_user(name: str | os.PathLike[str]) -> str:
    """Return a file name with `~` expanded. A null character raises `VaparError`."""
    if "\0" in os.fspath(name):
        raise VaparError("a file's name cannot hold a null character")
    return os.path.expanduser(name)


def _real_path(path: Path) -> Path:
    """Return the absolute path with all symbolic links resolved."""
    return Path(os.path.realpath(path))


def _is_within(path: Path, roots: Sequence[Path]) -> bool:
    """Return whether a path, with its symbolic links resolved, is one of the roots or under one."""
    # On Windows, merely resolving a network share would connect to it.
    if path.drive.startswith("\\\\") and all(path.drive != root.drive for root in roots):
        return False
    real = _real_path(path)
    return any(real.is_relative_to(root) for root in roots)
