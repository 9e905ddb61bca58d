"""Headers that would have libsndfile stop short, and the edits that mend them.

A recorder that is killed leaves the sizes of its first moment, or of its last update. An MP3
without a count of its frames is cut at a guess.
"""

import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from ..errors import VaparError

_MOST_CHUNKS = 1_000
_SLACK_BYTES = 256  # after the sound, which count as padding
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
_OTHERS = {
    rb"....ftyp": "an MP4 or M4A file",
    rb"\xff[\xf0\xf1\xf8\xf9]": "an AAC file",
    rb"\x30\x26\xb2\x75": "a WMA file",
    rb"\x1a\x45\xdf\xa3": "a WebM or Matroska file",
    rb"\x00\x05\x16\x07": "macOS's note about another file",
    rb"MThd": "a MIDI file",
}
_MP3_KILOBITS = (
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),  # MPEG-1's
)


class Data:
    """A file's bytes, read as they are asked for."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        first, end, _ = span.indices(self._size)
        self._file.seek(first)
        return self._file.read(end - first)

    def unpack(self, kind: str, at: int) -> tuple[Any, ...]:
        return struct.unpack(kind, self[at : at + struct.calcsize(kind)])


class Edit(NamedTuple):
    at: int
    removed: int  # bytes
    put: bytes


class Verdict(NamedTuple):
    edits: tuple[Edit, ...] = ()  # in order
    remark: str = ""


_UNFINISHED = "its header was never finished, so all the sound after it is used"
_CUT = "it ends sooner than its header says, so some of it may be lost"


def examine(data: Data) -> Verdict:
    for start, name in _OTHERS.items():
        if re.match(start, data[:8], re.DOTALL):
            raise VaparError(f"it is {name}, not a sound file that Vapar reads")
    try:
        if data[:4] == b"OggS":
            _check_ogg(data)
        return _MENDERS.get(data[:4], _mp3)(data)
    except (struct.error, LookupError):  # libsndfile has its own word on it
        return Verdict()


def _chunks(data: Data, at: int, size: str, padded: bool = True) -> dict[bytes, int]:
    """Where the size of each lies, up to that of the sound."""
    found: dict[bytes, int] = {}
    for _ in range(_MOST_CHUNKS):
        found[name := data[at : at + 4]], (length,) = at + 4, data.unpack(size, at + 4)
        if name in (b"data", b"SSND"):
            break
        at += 4 + struct.calcsize(size) + length + length % 2 * padded
    return found


def _is_trailer(data: Data, at: int) -> bool:
    """Whether a chunk or a tag starts here, and no more sound."""
    if data[at : at + 8].startswith(_TAGS):
        return True
    field, ends = data[at + 4 : at + 12].ljust(8), []
    for kind in ("<I", ">I", ">Q"):
        (size,) = struct.unpack_from(kind, field)
        ends.append(at + 4 + struct.calcsize(kind) + size + size % 2)
    return _is_name(data, at) and any(abs(len(data) - n) < 8 or _is_name(data, n) for n in ends)


def _is_name(data: Data, at: int) -> bool:
    return at < len(data) and bool(re.match(rb"[A-Za-z_][ -~]{3}", data[at : at + 4]))


def _sized(data: Data, at: int, size: str, start: int, *whole: tuple[int, str]) -> Verdict:
    """The sound begins at `start`, and its size is at `at`. So may be the whole file's."""
    (said,), there, width = data.unpack(size, at), len(data) - start, size[1]
    end, most = start + said, 2 ** (8 * struct.calcsize(size)) - 1
    if said <= there and (
        (said and there - said < _SLACK_BYTES) or any(_is_trailer(data, end + n) for n in (0, 1))
    ):
        return Verdict()
    if width == "I" and len(data) > most:
        raise VaparError("it holds over 4 GB, which its header cannot count")
    sizes = [*((place, kind, len(data) - 8) for place, kind in whole), (at, size, there)]
    edits = (Edit(p, struct.calcsize(kind), struct.pack(kind, n)) for p, kind, n in sizes)
    is_placeholder = said >= 2**31 - 2**16
    return Verdict(tuple(edits), _CUT if said > there and not is_placeholder else _UNFINISHED)


def _riff(data: Data) -> Verdict:
    size = "<I" if data[:4] == b"RIFF" else ">I"
    at = _chunks(data, 12, size)[b"SSND" if data[:4] == b"FORM" else b"data"]
    return _sized(data, at, size, at + 4, (4, size))


def _rf64(data: Data) -> Verdict:
    places = _chunks(data, 12, "<I")
    sizes = places[b"ds64"] + 4
    return _sized(data, sizes + 8, "<Q", places[b"data"] + 4, (sizes, "<Q"))


def _caf(data: Data) -> Verdict:
    at = _chunks(data, 8, ">Q", padded=False)[b"data"]
    return _sized(data, at, ">Q", at + 8)


def _au(data: Data) -> Verdict:
    return _sized(data, 8, ">I", data.unpack(">I", 4)[0])


_MENDERS = {
    **dict.fromkeys((b"RIFF", b"RIFX", b"FORM"), _riff),
    **{b"RF64": _rf64, b"caff": _caf, b".snd": _au},
}


def _check_ogg(data: Data) -> None:
    at, has_sound = 0, False
    while data[at : at + 4] == b"OggS":
        flags, segments = data.unpack("B20xB", at + 5)
        if flags & 2 and has_sound:  # a stream's first page
            raise VaparError("it is several Ogg streams in a row, and only the first could be read")
        has_sound = not flags & 2
        at += 27 + segments + sum(data[at + 27 : at + 27 + segments])


def _mp3_frames(data: Data) -> Iterator[tuple[int, int]]:
    """The start and size of each frame of layer III, up to the first thing that is none."""
    at = 0
    while len(head := data[at : at + 10]) == 10:
        if head.startswith(b"ID3"):
            at += 10 + sum(byte << 7 * n for n, byte in enumerate(head[:5:-1]))
        elif head.startswith(b"TAG"):
            at += 128
        elif size := _mp3_size(head):
            yield at, size
            at += size
        else:
            return


def _mp3_size(head: bytes) -> int:
    version, speed, rate = head[1] >> 3 & 3, head[2] >> 4, head[2] >> 2 & 3
    if head[0] != 0xFF or head[1] & 0xE6 != 0xE2 or version == 1 or speed in (0, 15) or rate == 3:
        return 0
    rate_hz = (44_100, 48_000, 32_000)[rate] >> (2, 0, 1, 0)[version]
    bits = 1_000 * _MP3_KILOBITS[version == 3][speed]
    return (144 if version == 3 else 72) * bits // rate_hz + (head[2] >> 1 & 1)


def _mp3(data: Data) -> Verdict:
    """Give it a Xing frame with the true count."""
    frames = _mp3_frames(data)
    (first, size), count = next(frames, (0, 0)), sum(1 for _ in frames)
    if not count:
        return Verdict()
    head = data[first : first + 4]
    is_mono, is_mpeg1 = head[3] >> 6 == 3, head[1] >> 3 & 3 == 3
    at = 4 + ((17, 9), (32, 17))[is_mpeg1][is_mono]
    name, flags, said = data.unpack(">4sII", first + at)
    if name in (b"Xing", b"Info") and flags & 1:
        counts = struct.pack(">II", count, (len(data) - first) % 2**32)[: 8 if flags & 2 else 4]
        return Verdict((Edit(first + at + 8, len(counts), counts),) if said < count - 1 else ())
    head = bytes([0xFF, head[1] | 1, head[2] & 0x0C | 0x90, head[3]])
    frame = head.ljust(at, b"\0") + struct.pack(">4sII", b"Xing", 1, count + 1)
    is_empty = not any(data[first + 4 : first + size])  # it was kept for one
    return Verdict((Edit(first, size * is_empty, frame.ljust(_mp3_size(head), b"\0")),))
