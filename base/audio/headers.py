"""Repairs for sound file headers that would make libsndfile stop reading too early.

A recorder that is killed leaves the sizes that it wrote at the start, or at its last update of the
header. libsndfile cuts an MP3 without a frame count at an estimated length. A repair is a list of
edits that the reader applies as it reads: the file itself is never changed.
"""

import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from ..errors import VaparError
from .source import REMEDY

_MAX_CHUNKS = 1_000
_MAX_PADDING_BYTES = 256  # Fewer bytes than this after the audio data count as padding.
_TAG_SIGNATURES = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
_MP3_BITRATES_KBPS = (
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),  # MPEG-2 and 2.5
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),  # MPEG-1
)


class FileBytes:
    """An open file that can be sliced like `bytes`, and is read only where it is sliced."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        first, end, _ = span.indices(self._size)
        self._file.seek(first)
        return self._file.read(end - first)

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        """Return the values of a `struct` layout at this offset."""
        return struct.unpack(layout, self[offset : offset + struct.calcsize(layout)])


class Edit(NamedTuple):
    """The replacement of `removed_bytes` bytes at `offset` by the bytes `inserted`."""

    offset: int
    removed_bytes: int
    inserted: bytes


class Repair(NamedTuple):
    """The edits that a file needs, and any warning for the user. By default there are none."""

    edits: tuple[Edit, ...] = ()  # in order of offset
    warning: str = ""


_UNFINISHED_WARNING = "its header was never finished, so all the sound after it is used"
_TRUNCATED_WARNING = "it ends sooner than its header says, so some of it may be lost"


def find_repair(data: FileBytes) -> Repair:
    """Return the repair that a file needs. Raise `VaparError` if its format cannot be read."""
    try:
        if data[:4] == b"OggS":
            _check_ogg(data)
        return _REPAIRERS.get(data[:4], _repair_mp3)(data)
    except (struct.error, LookupError):
        # The header cannot be parsed, so libsndfile is left to read the file or report the fault.
        return Repair()


def _find_chunks(
    data: FileBytes, offset: int, size_format: str, padded: bool = True
) -> dict[bytes, int]:
    """Return the offset of each chunk's size field by chunk ID, as far as the audio chunk.

    The first chunk is at `offset`. With `padded`, a chunk of odd length is followed by a pad byte.
    """
    size_offsets: dict[bytes, int] = {}
    for _ in range(_MAX_CHUNKS):
        name = data[offset : offset + 4]
        (length,) = data.unpack(size_format, offset + 4)
        size_offsets[name] = offset + 4
        if name in (b"data", b"SSND"):
            break
        offset += 4 + struct.calcsize(size_format) + length + length % 2 * padded
    return size_offsets


def _is_trailer(data: FileBytes, offset: int) -> bool:
    """Return whether a chunk or a tag starts at this offset, rather than more audio data."""
    if data[offset : offset + 8].startswith(_TAG_SIGNATURES):
        return True
    size_field, ends = data[offset + 4 : offset + 12].ljust(8), []
    for size_format in ("<I", ">I", ">Q"):
        (size,) = struct.unpack_from(size_format, size_field)
        ends.append(offset + 4 + struct.calcsize(size_format) + size + size % 2)
    return _is_chunk_id(data, offset) and any(
        abs(len(data) - n) < 8 or _is_chunk_id(data, n) for n in ends
    )


def _is_chunk_id(data: FileBytes, offset: int) -> bool:
    """Return whether the four bytes at this offset look like a chunk's ID."""
    return offset < len(data) and bool(re.match(rb"[A-Za-z_][ -~]{3}", data[offset : offset + 4]))


def _repair_sizes(
    data: FileBytes,
    size_offset: int,
    size_format: str,
    start: int,
    *file_size_fields: tuple[int, str],
) -> Repair:
    """Return the repair that makes a header's sizes agree with the length of the file.

    The audio data begins at `start`, and its size is stored at `size_offset` in the `struct` format
    `size_format`. Each of `file_size_fields` is the offset and format of a field that holds the
    size of the whole file, less 8 bytes.
    """
    (declared,) = data.unpack(size_format, size_offset)
    actual = len(data) - start
    end, max_size = start + declared, 2 ** (8 * struct.calcsize(size_format)) - 1
    if declared <= actual and (
        (declared and actual - declared < _MAX_PADDING_BYTES)
        or any(_is_trailer(data, end + n) for n in (0, 1))
    ):
        return Repair()
    if size_format[1] == "I" and len(data) > max_size:
        raise VaparError(f"it holds over 4 GB, which its header cannot count; {REMEDY}")
    sizes = [(offset, layout, len(data) - 8) for offset, layout in file_size_fields]
    sizes.append((size_offset, size_format, actual))
    edits = tuple(
        Edit(offset, struct.calcsize(layout), struct.pack(layout, size))
        for offset, layout, size in sizes
    )
    is_placeholder = declared >= 2**31 - 2**16
    is_truncated = declared > actual and not is_placeholder
    return Repair(edits, _TRUNCATED_WARNING if is_truncated else _UNFINISHED_WARNING)


def _repair_riff(data: FileBytes) -> Repair:
    """Return the repair for a WAV or AIFF file."""
    size_format = "<I" if data[:4] == b"RIFF" else ">I"
    size_offset = _find_chunks(data, 12, size_format)[b"SSND" if data[:4] == b"FORM" else b"data"]
    return _repair_sizes(data, size_offset, size_format, size_offset + 4, (4, size_format))


def _repair_rf64(data: FileBytes) -> Repair:
    """Return the repair for an RF64 file, whose 64-bit sizes are in its ds64 chunk."""
    size_offsets = _find_chunks(data, 12, "<I")
    ds64_start = size_offsets[b"ds64"] + 4
    return _repair_sizes(data, ds64_start + 8, "<Q", size_offsets[b"data"] + 4, (ds64_start, "<Q"))


def _repair_caf(data: FileBytes) -> Repair:
    """Return the repair for a CAF file."""
    size_offset = _find_chunks(data, 8, ">Q", padded=False)[b"data"]
    return _repair_sizes(data, size_offset, ">Q", size_offset + 8)


def _repair_au(data: FileBytes) -> Repair:
    """Return the repair for an AU file."""
    return _repair_sizes(data, 8, ">I", data.unpack(">I", 4)[0])


_REPAIRERS = {
    **dict.fromkeys((b"RIFF", b"RIFX", b"FORM"), _repair_riff),
    **{b"RF64": _repair_rf64, b"caff": _repair_caf, b".snd": _repair_au},
}


def _check_ogg(data: FileBytes) -> None:
    """Raise `VaparError` for chained Ogg streams, of which libsndfile reads only the first."""
    offset, has_sound = 0, False
    while data[offset : offset + 4] == b"OggS":
        flags, segments = data.unpack("B20xB", offset + 5)
        if flags & 2 and has_sound:  # The flag marks a stream's first page.
            raise VaparError(
                f"it is several Ogg streams in a row, and only the first could be read; {REMEDY}"
            )
        has_sound = not flags & 2
        offset += 27 + segments + sum(data[offset + 27 : offset + 27 + segments])


def id3_tag_bytes(header: bytes) -> int:
    """Return the size of the ID3 tag that begins with these ten bytes, or 0 if none does."""
    if not header.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * n for n, byte in enumerate(header[:5:-1]))


def _mp3_frames(data: FileBytes) -> Iterator[tuple[int, int]]:
    """Yield the offset and size in bytes of each MPEG layer III frame.

    ID3 tags are skipped, and anything else that is not a frame ends the search.
    """
    offset = 0
    while len(header := data[offset : offset + 10]) == 10:
        if size := id3_tag_bytes(header):
            offset += size
        elif header.startswith(b"TAG"):
            offset += 128
        elif size := _mp3_frame_bytes(header):
            yield offset, size
            offset += size
        else:
            return


def _mp3_frame_bytes(header: bytes) -> int:
    """Return the size of the frame that has this header, or 0 if it is no layer III header."""
    version, bitrate_index, rate_index = header[1] >> 3 & 3, header[2] >> 4, header[2] >> 2 & 3
    if (
        header[0] != 0xFF
        or header[1] & 0xE6 != 0xE2
        or version == 1
        or bitrate_index in (0, 15)
        or rate_index == 3
    ):
        return 0
    rate_hz = (44_100, 48_000, 32_000)[rate_index] >> (2, 0, 1, 0)[version]
    bits_per_s = 1_000 * _MP3_BITRATES_KBPS[version == 3][bitrate_index]
    return (144 if version == 3 else 72) * bits_per_s // rate_hz + (header[2] >> 1 & 1)


def _repair_mp3(data: FileBytes) -> Repair:
    """Return the repair that gives an MP3 file a Xing frame with the true frame count."""
    frames = _mp3_frames(data)
    (first, size), count = next(frames, (0, 0)), sum(1 for _ in frames)
    if not count:
        return Repair()
    header = data[first : first + 4]
    is_mono, is_mpeg1 = header[3] >> 6 == 3, header[1] >> 3 & 3 == 3
    tag_offset = 4 + ((17, 9), (32, 17))[is_mpeg1][is_mono]
    name, flags, declared = data.unpack(">4sII", first + tag_offset)
    if name in (b"Xing", b"Info") and flags & 1:
        counts = struct.pack(">II", count, (len(data) - first) % 2**32)[: 8 if flags & 2 else 4]
        return Repair(
            (Edit(first + tag_offset + 8, len(counts), counts),) if declared < count - 1 else ()
        )
    header = bytes([0xFF, header[1] | 1, header[2] & 0x0C | 0x90, header[3]])
    frame = header.ljust(tag_offset, b"\0") + struct.pack(">4sII", b"Xing", 1, count + 1)
    # An empty first frame is the encoder's placeholder for the Xing frame, and is replaced.
    is_empty = not any(data[first + 4 : first + size])
    return Repair((Edit(first, size * is_empty, frame.ljust(_mp3_frame_bytes(header), b"\0")),))
