"""The view of an open file that the decoders read through."""

import io
from collections.abc import Sequence
from typing import Any, BinaryIO

from . import headers


class FileView(io.RawIOBase):
    """A read-only view of a file with any header edits applied.

    The part up to the last edit is held in memory, and the tail is read from the file. A decoder
    calls these methods from C, so they must not raise: a read error is kept in `error`.
    """

    def __init__(self, file: BinaryIO, size: int, edits: Sequence[headers.Edit] = ()) -> None:
        self._file, self._head, self._tail_offset, self._position = file, b"", 0, 0
        self.error: OSError | None = None
        for offset, removed_bytes, inserted in edits:
            file.seek(self._tail_offset)
            self._head += file.read(offset - self._tail_offset) + inserted
            self._tail_offset = offset + removed_bytes
        self._size = len(self._head) + size - self._tail_offset

    def readable(self) -> bool:
        """Return True."""
        return True

    def seekable(self) -> bool:
        """Return True."""
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move the read position, keeping it within the file, and return it."""
        origin = (0, self._position, self._size)[whence]
        self._position = min(max(origin + offset, 0), self._size)
        return self._position

    def readinto(self, buffer: Any) -> int:
        """Fill the buffer from the read position, and return the number of bytes read."""
        data = self._head[self._position : self._position + len(buffer)]
        try:
            self._file.seek(self._tail_offset + max(self._position - len(self._head), 0))
            data += self._file.read(len(buffer) - len(data))
        except OSError as error:
            self.error = error
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    @property
    def is_at_end(self) -> bool:
        """Whether the read position has reached the end of the file."""
        return self._position >= self._size
