"""What a training has done so far. It is kept in the cache until the model is saved."""

import contextlib
import hashlib
import importlib.metadata
import os
import time
import warnings
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...base import atomic_file
from ...base.errors import VaparError, VaparWarning
from ...base.jit import cache

Arrays = dict[str, np.ndarray]


def folder() -> Path:
    return cache.home() / "training"


class ResumeCache:
    """Each file's analysis is named after its place, size and date, so an edit makes a new one."""

    def __init__(self, kind: str, paths: Sequence[Path]) -> None:
        self._folder, self._reused = folder(), set[Path]()
        version = importlib.metadata.version("vapar")
        self._names = {path: _digest(version, kind, _stamp(path)) for path in paths}
        self._runs: list[str] = []
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for old in self._folder.iterdir():
                if old.stat().st_mtime < time.time() - cache.STALE_S:
                    old.unlink()

    def load_or_analyse(self, path: Path, analyse: Callable[[], Arrays]) -> Arrays:
        """Any thread."""
        file = self._folder / f"{self._names[path]}.npz"
        with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
            with np.load(file) as stored:
                found = dict(stored)
            self._reused.add(path)
            return found
        found = analyse()
        keep(file, lambda out: np.savez(out, **found))  # type: ignore[arg-type]
        return found

    @property
    def resume_message(self) -> str:
        count = len(self._reused)
        return f"Resuming: {count} file(s) were analysed by an earlier run." if count else ""

    def checkpoint_prefix(self, *settings: object) -> Path:
        """How the names of the networks' checkpoints start, for these files and settings."""
        self._runs.append(_digest(*self._names.values(), *settings))
        return self._folder / self._runs[-1]

    def clear(self) -> None:
        own = {*self._names.values(), *self._runs}
        with contextlib.suppress(OSError):
            for file in self._folder.iterdir():
                if file.name.partition(".")[0] in own:
                    file.unlink()


def keep(file: Path, write: Callable[[BinaryIO], object]) -> None:
    """Training goes on without it, if it cannot be written."""
    try:
        with atomic_file.atomic_write(file) as draft, draft.open("wb") as out:
            write(out)
    except VaparError:
        remark = f"Cannot write in {file.parent}, so this training cannot be resumed if it stops."
        warnings.warn(remark, VaparWarning, 1)


def _stamp(path: Path) -> object:
    try:
        return os.path.realpath(path), path.name, path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return str(path)


def _digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]
