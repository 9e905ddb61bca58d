"""The cache of analyses and checkpoints that lets an interrupted training run resume."""

import contextlib
import hashlib
import importlib.metadata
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
from ..analysis import frames
from . import hum, sources

Arrays = dict[str, np.ndarray]


def folder() -> Path:
    """Return the folder that all training runs use for their cached files."""
    return cache.home() / "training"


class ResumeCache:
    """The cached files of one training run, which are kept until its model is saved.

    A recording's analysis is keyed by Vapar's version, the analysis code, the kind of model, and
    the file's path, size and modification time, so an edited file is analysed again. Creating a
    `ResumeCache` deletes the stale files of any run.
    """

    def __init__(self, kind: str, paths: Sequence[Path], source: str = frames.__file__) -> None:
        """`source` is the file of the analysis code."""
        self._folder, self.reused = folder(), set[Path]()
        code = [cache.source_digest(each) for each in (source, hum.__file__)]
        version = importlib.metadata.version("vapar"), code
        self._analysis_keys = {
            path: _digest(version, kind, sources.fingerprint(path)) for path in paths
        }
        self._checkpoint_keys: list[str] = []
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for cached in self._folder.iterdir():
                if cached.stat().st_mtime < time.time() - cache.STALE_S:
                    cached.unlink()

    def load_or_analyse(self, path: Path, analyse: Callable[[], Arrays]) -> Arrays:
        """Return a recording's cached analysis, or run `analyse` and cache it, on any thread."""
        cached = self._folder / f"{self._analysis_keys[path]}.npz"
        with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
            with np.load(cached) as stored:
                arrays = dict(stored)
            self.reused.add(path)
            return arrays
        arrays = analyse()
        write_or_warn(cached, lambda file: np.savez(file, **arrays))  # type: ignore[arg-type]
        return arrays

    def checkpoint_prefix(self, *settings: object) -> Path:
        """Return the checkpoints' path for these files and settings. A suffix may be added."""
        self._checkpoint_keys.append(_digest(*self._analysis_keys.values(), *settings))
        return self._folder / self._checkpoint_keys[-1]

    def clear(self) -> None:
        """Delete this run's analyses and checkpoints."""
        keys = {*self._analysis_keys.values(), *self._checkpoint_keys}
        with contextlib.suppress(OSError):
            for cached in self._folder.iterdir():
                if cached.name.partition(".")[0] in keys:
                    cached.unlink()


def resume_message(*caches: ResumeCache) -> str:
    """Return a line that tells the user how many analyses were reused, or "" if none was."""
    count = sum(len(each.reused) for each in caches)
    return f"Resuming: {count} file(s) were analysed by an earlier run." if count else ""


def write_or_warn(path: Path, write: Callable[[BinaryIO], object]) -> None:
    """Write a cached file atomically. A failure only warns, since training can go on without."""
    try:
        with atomic_file.atomic_write(path) as temporary_path, temporary_path.open("wb") as file:
            write(file)
    except VaparError:
        message = f"Cannot write in {path.parent}, so this training cannot be resumed if it stops."
        warnings.warn(message, VaparWarning, 1)


def _digest(*values: object) -> str:
    """Return a short hash of the values' representations, for use as a file name."""
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:24]
