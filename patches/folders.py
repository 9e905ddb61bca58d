"""Where files may be read and written on another program's word."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import platformdirs

from ..base.errors import VaparError

FACTORY = Path(__file__).parent / "factory"


def user_folder() -> Path:
    return Path(platformdirs.user_data_dir("vapar", appauthor=False))


class Folders:
    """The user's own say: any file, named from the working folder."""

    def find(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        """A file to read, which may be missing. A file that names another gives `beside`."""
        return ((beside or Path()) / _expanded(name)).absolute()


class Sandbox(Folders):
    """The named folders and the user's; to read, also the factory and the `granted` files.

    Links are followed before a path is judged.
    """

    def __init__(self, named: Sequence[Path] = (), granted: Iterable[Path] = ()) -> None:
        for folder in named:
            if not os.path.isdir(folder):
                raise VaparError(f"there is no folder {folder}; create it, or name another")
        self.writable_folders = [_real(folder) for folder in (*named, user_folder())]
        self._readable = [*self.writable_folders, _real(FACTORY), *map(_real, granted)]

    def may_read(self, path: Path) -> bool:
        return _within(path, self._readable)

    def find(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        starts = [beside] if beside else [*self.writable_folders, Path.cwd()]
        paths = [start / _expanded(name) for start in starts]
        allowed = list(filter(self.may_read, paths))
        if not allowed:
            raise self._refusal("read", name)
        path = next((path for path in allowed if os.path.exists(path)), allowed[0])
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe would never end
            raise VaparError(f"cannot read {path}: it is a folder or a device; name a file")
        return path

    def resolve_for_writing(self, name: str) -> Path:
        """A file to write. A bare name goes in the first folder."""
        path = self.writable_folders[0] / _expanded(name)
        if not _within(path, self.writable_folders) or _within(path, [_real(FACTORY)]):
            raise self._refusal("write", name)
        if _within(path, self.writable_folders[-1:]):
            with contextlib.suppress(OSError):  # writing then says what is wrong
                self.writable_folders[-1].mkdir(parents=True, exist_ok=True)
        return path

    def temporary_folder(self) -> tempfile.TemporaryDirectory[str]:
        """A hidden folder, on the same disk as the files that are written."""
        folder = self.resolve_for_writing(".studio").parent
        try:
            return tempfile.TemporaryDirectory("", ".studio-", folder, ignore_cleanup_errors=True)
        except OSError as error:
            raise VaparError(f"cannot write in {folder}: {error.strerror}") from error

    def _refusal(self, verb: str, name: object) -> VaparError:
        return VaparError(
            f"may not {verb} {str(name)[:200]}: it is outside {', '.join(map(str, self.writable_folders))}; "
            "move it there, or start `vapar play` with --folder"
        )


ANYWHERE = Folders()


def _expanded(name: str | os.PathLike[str]) -> str:
    if "\0" in os.fspath(name):
        raise VaparError("a file's name cannot hold a null character")
    return os.path.expanduser(name)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _within(path: Path, roots: Sequence[Path]) -> bool:
    # On Windows, merely resolving another machine's share would connect to it.
    if path.drive.startswith("\\\\") and all(path.drive != root.drive for root in roots):
        return False
    real = _real(path)
    return any(real.is_relative_to(root) for root in roots)
