"""A streaming reader of Standard MIDI Files, which yields timed messages.

mido's reader is not used, because it holds a whole file as objects, and refuses much that
sequencers write. A tick in this module is the file's unit of time, not the engine's.
"""

import heapq
import mmap
import operator
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...base.errors import VaparError
from ...engine.core.midi.status import (
    CHANNELS,
    END_OF_SYSEX,
    KEY_PRESSURE,
    NOTE_OFF,
    NOTE_ON,
    PROGRAM_CHANGE,
    SYSEX,
    data_byte_count,
)

MAX_BYTES, MAX_EVENTS, MAX_DURATION_S = 16 << 20, 3_000_000, 24 * 3_600
_META, _END_OF_TRACK, _SET_TEMPO = 0xFF, 0x2F, 0x51
_TRACK_NAME, _DEVICE_NAME, _PORT = 0x03, 0x09, 0x21
_MAX_NAME_BYTES = 200
_FIRST_NAMED_PORT = 256  # Ports that have only a device's name come after all that have a number.
_DEFAULT_TEMPO_US = 500_000  # per beat
_MAX_SYSEX_BYTES = 4_096  # Longer messages are dumps for other instruments, and are skipped.
_MACBINARY_HEADER_BYTES = 128


class TempoChange(NamedTuple):
    """A new tempo, and the position in beats at which it starts."""

    bpm: float
    beat: float


class EndOfSequence(NamedTuple):
    """The end of the whole file, or of one track of a type 2 file."""


class Message(NamedTuple):
    """One whole MIDI message, and where in the file it is."""

    data: bytes
    track: int = 1  # counted from 1
    port: int | None = None  # None if its track names no port

    @property
    def channel_id(self) -> int:
        """A channel message's channel, from 0, plus 16 for each port before its own."""
        return (self.port or 0) * CHANNELS + (self.data[0] & 15)

    @property
    def is_note(self) -> bool:
        """Whether it is a note-on or a note-off."""
        return self.data[0] < KEY_PRESSURE

    @property
    def is_note_on(self) -> bool:
        """Whether it starts a note."""
        return self.data[0] & 0xF0 == NOTE_ON and self.data[2] > 0


Item = Message | TempoChange | EndOfSequence


class _Meta(NamedTuple):
    """A meta event."""

    kind: int
    data: bytes


class _Track(NamedTuple):
    """Where a track's events lie in the file."""

    number: int  # counted from 1
    start: int  # a byte offset
    end: int  # as the chunk's header declares it, so perhaps past the end of the file


class _FormatError(Exception):
    """The file is malformed. The message says how, and the file's name is added later."""


class MidiFile:
    """A file of type 0, 1 or 2. Opening it checks the header, and iterating checks the tracks."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.track_names: dict[int, str] = {}  # by track; iterating fills this in
        self._named_ports: dict[bytes, int] = {}
        try:
            with path.open("rb") as file:
                self._data = _map_or_read(file)
        except OSError as error:
            raise VaparError(f"cannot read {path}: {error.strerror}") from error
        if len(self._data) > MAX_BYTES:
            raise self._limit_error(f"{MAX_BYTES >> 20} MB")
        try:
            self._type, self._division, self._tracks = self._read_chunks()
        except _FormatError as error:
            raise self._unreadable_error(error) from error

    def _unreadable_error(self, cause: _FormatError) -> VaparError:
        """Return the error that tells the user that the file is malformed."""
        return VaparError(f"cannot read {self._path}: {cause}; export it again")

    def _limit_error(self, limit: str) -> VaparError:
        """Return the error that tells the user that the file exceeds a limit."""
        return VaparError(f"cannot use {self._path}: it passes the limit of {limit}; split it")

    def __iter__(self) -> Iterator[tuple[float, Item]]:
        """Yield each item with its time in seconds. A type 2 file's tracks play in turn."""
        time_s, event_count = 0.0, 0
        sequences = [[track] for track in self._tracks] if self._type == 2 else [self._tracks]
        for tracks in sequences:
            events = heapq.merge(*map(self._track_items, tracks), key=operator.itemgetter(0))
            tempo_us, last_tick, beat = _DEFAULT_TEMPO_US, 0, 0.0
            try:
                for tick, item in events:
                    delta_s = (tick - last_tick) * _seconds_per_tick(self._division, tempo_us)
                    time_s, beat = time_s + delta_s, beat + delta_s * 1e6 / tempo_us
                    last_tick, event_count = tick, event_count + 1
                    if time_s > MAX_DURATION_S:
                        raise self._limit_error(f"{MAX_DURATION_S // 3_600} hours")
                    if event_count > MAX_EVENTS:
                        raise self._limit_error(f"{MAX_EVENTS:,} events")
                    if isinstance(item, int):
                        tempo_us = item
                        yield time_s, TempoChange(60e6 / tempo_us, beat)
                    elif item:
                        yield time_s, item
            except _FormatError as error:
                raise self._unreadable_error(error) from error
            yield time_s, EndOfSequence()

    def _read_chunks(self) -> tuple[int, int, list[_Track]]:
        """Return the file's type, its time division and its tracks. Other chunks are skipped."""
        data = self._data
        offset, end = self._find_midi_data()
        if data[offset : offset + 4] != b"MThd":
            raise _FormatError(
                "it is not a MIDI file, since it has no MThd header" if len(data) else "it is empty"
            )
        if end - offset < 14:
            raise _FormatError("it ends within its header")
        size, file_type, track_count, division = struct.unpack_from(">IHHh", data, offset + 4)
        if size < 6 or file_type > 2:
            raise _FormatError(f"its header is damaged (size {size}, type {file_type})")
        if not division or (division < 0 and not division & 0xFF):
            raise _FormatError("its time division is zero")
        offset += 8 + size
        tracks: list[_Track] = []
        while offset + 8 <= end and len(tracks) < 2**16:
            name, size = struct.unpack_from(">4sI", data, offset)
            if name == b"MTrk":
                tracks.append(_Track(len(tracks) + 1, offset + 8, offset + 8 + size))
            elif not name.isascii() or not name.decode().isprintable():
                break  # This is no chunk, but padding at the end of the file.
            offset += 8 + size
        if len(tracks) < track_count:
            raise _FormatError(f"it ends too soon, with {len(tracks)} of its {track_count} tracks")
        return file_type, division, tracks

    def _find_midi_data(self) -> tuple[int, int]:
        """Return the MIDI data's start and end offsets, inside any RIFF or MacBinary wrapper."""
        data, offset = self._data, 12
        if data[:4] == b"RIFF" and data[8:12] == b"RMID":
            while offset + 8 <= len(data):
                name, size = struct.unpack_from("<4sI", data, offset)
                if name == b"data":
                    return offset + 8, min(offset + 8 + size, len(data))
                offset += 8 + size + size % 2
        start = _MACBINARY_HEADER_BYTES
        is_macbinary = data[:4] != b"MThd" and data[start : start + 4] == b"MThd"
        return start if is_macbinary else 0, len(data)

    def _track_items(self, track: _Track) -> Iterator[tuple[int, Message | int | None]]:
        """Yield each event's tick, with its message or its tempo in microseconds per beat.

        An event that Vapar ignores yields None, because its time still counts.
        """
        port, port_kind = self._first_port(track)
        for tick, event in self._read_track(track):
            if isinstance(event, bytes):
                yield tick, Message(event, track.number, port) if event else None
                continue
            if event.kind == port_kind and event.data:
                port = self._port_number(event)
            elif event.kind == _TRACK_NAME:
                self.track_names.setdefault(track.number, _decode_name(event.data))
            is_tempo = event.kind == _SET_TEMPO and len(event.data) == 3
            yield tick, (int.from_bytes(event.data, "big") or None) if is_tempo else None

    def _first_port(self, track: _Track) -> tuple[int | None, int]:
        """Return the port that a track names before its first note, and the meta event to follow.

        That port counts from the track's start, since notation programs name it only after the
        track's first controllers. A port's number overrules a device's name.
        """
        port, kind = None, _PORT
        for _, event in self._read_track(track):
            if isinstance(event, bytes):
                if event and Message(event).is_note_on:
                    break
            elif event.kind == _PORT and event.data:
                return self._port_number(event), _PORT
            elif event.kind == _DEVICE_NAME and event.data and port is None:
                port, kind = self._port_number(event), _DEVICE_NAME
        return port, kind

    def _port_number(self, event: _Meta) -> int:
        """Return the port that a meta event gives by its number, or by a device's name."""
        if event.kind == _PORT:
            return event.data[0]
        return self._named_ports.setdefault(event.data, _FIRST_NAMED_PORT + len(self._named_ports))

    def _read_track(self, track: _Track) -> Iterator[tuple[int, bytes | _Meta]]:
        """Yield each event's tick, with the event. Bytes are a whole message, or else empty."""
        number, offset, end = track
        data, limit = self._data, min(end, len(self._data))
        tick, running_status, sysex = 0, 0, b""

        def advance(count: int) -> int:
            """Move past `count` bytes, and return the offset of the first."""
            nonlocal offset
            if (offset := offset + count) > limit:
                raise _FormatError(f"it ends too soon, within track {number}")
            return offset - count

        def read_variable_length() -> int:
            """Read a variable-length quantity, of at most four bytes."""
            value = 0
            for _ in range(4):
                byte = data[advance(1)]
                value = value << 7 | byte & 127
                if byte < 128:
                    return value
            raise _FormatError(f"track {number} has an overlong number at byte {offset}")

        while offset < end:
            if offset + 4 <= limit:
                # Most events are a short time, a status and two data bytes, which are read at once.
                delta, first_byte, number_1, number_2 = data[offset : offset + 4]
                if NOTE_OFF <= first_byte < PROGRAM_CHANGE and delta | number_1 | number_2 < 128:
                    tick, offset, running_status = tick + delta, offset + 4, first_byte
                    yield tick, data[offset - 3 : offset]
                    continue
            tick += read_variable_length()
            first_byte = data[advance(1)]
            if first_byte == _META:
                meta_type, size = data[advance(1)], read_variable_length()
                start = advance(size)
                yield tick, _Meta(meta_type, data[start : min(offset, start + _MAX_NAME_BYTES)])
                if meta_type == _END_OF_TRACK:
                    return
            elif first_byte in (SYSEX, END_OF_SYSEX):  # F7 continues an unfinished message.
                start = advance(read_variable_length())
                sysex = bytes([SYSEX]) if first_byte == SYSEX else sysex
                fits = sysex and len(sysex) + offset - start <= _MAX_SYSEX_BYTES
                sysex = sysex + data[start:offset] if fits else b""
                if sysex.endswith(b"\xf7"):
                    yield tick, sysex
                    sysex = b""
                else:
                    yield tick, b""
            elif first_byte > SYSEX:  # Other system messages do not belong in a file.
                advance(data_byte_count(first_byte))
                yield tick, b""
            else:
                if first_byte >= NOTE_OFF:
                    running_status = first_byte
                else:
                    offset -= 1  # That was the first data byte, under running status.
                if not running_status:
                    raise _FormatError(f"track {number} has data with no status at byte {offset}")
                start = advance(data_byte_count(running_status))
                data_bytes = data[start:offset]
                if max(data_bytes) > 127:
                    raise _FormatError(f"track {number} has a broken message at byte {offset}")
                yield tick, bytes([running_status]) + data_bytes


def _decode_name(data: bytes) -> str:
    """Return a track's name as one line of printable text. A file does not state its encoding."""
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _map_or_read(file: BinaryIO) -> bytes | mmap.mmap:
    """Return a file's contents, mapped into memory where that is possible."""
    try:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (ValueError, OSError):  # An empty file or a pipe cannot be mapped.
        return file.read(MAX_BYTES + 1)


def _seconds_per_tick(division: int, tempo_us: int) -> float:
    """Return a tick's length. A negative division means SMPTE time, which ignores the tempo."""
    if division > 0:
        return tempo_us / 1e6 / division
    frames_per_s = -(division >> 8)
    return 1 / ((30 / 1.001 if frames_per_s == 29 else frames_per_s) * (division & 0xFF))
