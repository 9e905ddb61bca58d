"""An array in a temporary file, which keeps long data out of memory between two passes."""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .errors import VaparError


class Spool:
    """An append-only array on disk. `count` is the number of rows that it holds."""

    def __init__(self, file: IO[bytes], dtype: np.dtype[Any]) -> None:
        self._file, self._dtype, self.count = file, dtype, 0

    def append(self, rows: np.ndarray) -> None:
        """Append rows of the spool's dtype. Raise `VaparError` if the disk refuses the write."""
        try:
            self._file.seek(self.count * self._dtype.itemsize)
            self._file.write(rows.tobytes())
            self._file.flush()
        except OSError as error:
            raise VaparError(
                f"cannot write in {tempfile.gettempdir()}: {error.strerror}; "
                "make room there, or set TMPDIR"
            ) from error
        self.count += len(rows)

    def read(self, first: int, end: int) -> np.ndarray:
        """Return the rows from `first` up to `end`, read-only, or fewer if the spool ends first."""
        self._file.seek(first * self._dtype.itemsize)
        return np.frombuffer(self._file.read((end - first) * self._dtype.itemsize), self._dtype)


@contextlib.contextmanager
def open_spool(dtype: np.dtype[Any]) -> Iterator[Spool]:
    """Yield an empty spool of rows of this dtype, and delete its file afterwards."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        yield Spool(file, dtype)
    finally:
        # Closing flushes the buffer, which fails a second time if the disk is full.
        with contextlib.suppress(OSError):
            file.close()
