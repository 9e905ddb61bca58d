"""Rows that wait on disk between two passes, so that their number costs no memory."""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .errors import VaparError


class Spool:
    def __init__(self, file: IO[bytes], row: np.dtype[Any]) -> None:
        self._file, self._row, self.count = file, row, 0

    def append(self, rows: np.ndarray) -> None:
        try:
            self._file.seek(self.count * self._row.itemsize)
            self._file.write(rows.tobytes())
            self._file.flush()
        except OSError as error:
            raise VaparError(
                f"cannot write in {tempfile.gettempdir()}: {error.strerror}; "
                "make room there, or set TMPDIR"
            ) from error
        self.count += len(rows)

    def read(self, first: int, end: int) -> np.ndarray:
        self._file.seek(first * self._row.itemsize)
        return np.frombuffer(self._file.read((end - first) * self._row.itemsize), self._row)


@contextlib.contextmanager
def open_spool(row: np.dtype[Any]) -> Iterator[Spool]:
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        yield Spool(file, row)
    finally:
        with contextlib.suppress(OSError):  # it tries again to write what a full disk refused
            file.close()
