"""A Standard MIDI File as timed messages, read as they are needed.

mido's reader holds a whole file as objects, and refuses much that sequencers write.
"""

import heapq
import mmap
import operator
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...base.errors import VaparError
from .status import END_EXCLUSIVE, NOTE_OFF, NOTE_ON, SYSEX, data_byte_count

LARGEST_BYTES, MOST_EVENTS, LONGEST_S = 16 << 20, 3_000_000, 24 * 3_600
_META, _END_OF_TRACK, _TEMPO = 0xFF, 0x2F, 0x51
_DEFAULT_TEMPO_US = 500_000  # a beat
_LONGEST_EXCLUSIVE = 4_096  # longer ones are dumps for other instruments


class TempoChange(NamedTuple):
    bpm: float
    beat: float


class EndOfSequence(NamedTuple):
    """Of a piece: the whole file, or one track of type 2."""


Item = bytes | TempoChange | EndOfSequence


class Summary(NamedTuple):
    length_s: float
    channels: frozenset[int]  # that have notes, from 0


class _Damage(Exception):
    pass


class MidiFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with path.open("rb") as file:
                self._data = _content(file)
        except OSError as error:
            raise VaparError(f"cannot read {path}: {error.strerror}") from error
        if len(self._data) > LARGEST_BYTES:
            raise self._excess(f"{LARGEST_BYTES >> 20} MB")
        try:
            self._type, self._division, self._tracks = self._chunks()
        except _Damage as damage:
            raise self._refusal(damage) from damage

    def _refusal(self, damage: _Damage) -> VaparError:
        return VaparError(f"cannot read {self._path}: {damage}; export it again")

    def _excess(self, limit: str) -> VaparError:
        return VaparError(f"cannot use {self._path}: it passes the limit of {limit}; split it")

    def summary(self) -> Summary:
        """It reads the whole file, and so finds any damage."""
        channels, seconds = set(), 0.0
        for seconds, item in self:  # noqa: B007
            if isinstance(item, bytes) and item[0] & 0xF0 == NOTE_ON and item[2]:
                channels.add(item[0] & 15)
        return Summary(seconds, frozenset(channels))

    def __iter__(self) -> Iterator[tuple[float, Item]]:
        """Each item at its time in seconds. The tracks of type 2 play one after another."""
        time_s, count = 0.0, 0
        for piece in [[track] for track in self._tracks] if self._type == 2 else [self._tracks]:
            events = heapq.merge(*map(self._events, piece), key=operator.itemgetter(0))
            tempo_us, last_tick, beat = _DEFAULT_TEMPO_US, 0, 0.0
            try:
                for tick, item in events:
                    passed_s = (tick - last_tick) * _tick_s(self._division, tempo_us)
                    time_s, beat = time_s + passed_s, beat + passed_s * 1e6 / tempo_us
                    last_tick, count = tick, count + 1
                    if time_s > LONGEST_S:
                        raise self._excess(f"{LONGEST_S // 3_600} hours")
                    if count > MOST_EVENTS:
                        raise self._excess(f"{MOST_EVENTS:,} events")
                    if isinstance(item, int):
                        tempo_us = item
                        yield time_s, TempoChange(60e6 / tempo_us, beat)
                    elif item:
                        yield time_s, item
            except _Damage as damage:
                raise self._refusal(damage) from damage
            yield time_s, EndOfSequence()

    def _chunks(self) -> tuple[int, int, list[tuple[int, int, int]]]:
        """The type, the division, and each track's number, start and end."""
        data = self._data
        at, end = self._unwrapped()
        if data[at : at + 4] != b"MThd":
            raise _Damage(
                "it is not a MIDI file, since it has no MThd header" if len(data) else "it is empty"
            )
        if end - at < 14:
            raise _Damage("it ends within its header")
        size, kind, count, division = struct.unpack_from(">IHHh", data, at + 4)
        if size < 6 or kind > 2:
            raise _Damage(f"its header is damaged (size {size}, type {kind})")
        if not division or (division < 0 and not division & 0xFF):
            raise _Damage("its time division is zero")
        at += 8 + size
        tracks: list[tuple[int, int, int]] = []
        while at + 8 <= end and len(tracks) < 2**16:
            name, size = struct.unpack_from(">4sI", data, at)
            if name == b"MTrk":
                tracks.append((len(tracks) + 1, at + 8, at + 8 + size))
            elif not name.isascii() or not name.decode().isprintable():  # padding at the end
                break
            at += 8 + size
        if len(tracks) < count:
            raise _Damage(f"it ends too soon, with {len(tracks)} of its {count} tracks")
        return kind, division, tracks

    def _unwrapped(self) -> tuple[int, int]:
        """Where the MIDI lies, within a RIFF file or after a MacBinary header."""
        data, at = self._data, 12
        if data[:4] == b"RIFF" and data[8:12] == b"RMID":
            while at + 8 <= len(data):
                name, size = struct.unpack_from("<4sI", data, at)
                if name == b"data":
                    return at + 8, min(at + 8 + size, len(data))
                at += 8 + size + size % 2
        wrapped = data[:4] != b"MThd" and data[128:132] == b"MThd"
        return 128 if wrapped else 0, len(data)

    def _events(self, track: tuple[int, int, int]) -> Iterator[tuple[int, bytes | int]]:
        """Ticks, each with a message, a tempo, or nothing where only its time counts."""
        number, at, end = track
        data, last = self._data, min(end, len(self._data))
        tick, running, unfinished = 0, 0, b""

        def take(count: int) -> int:
            nonlocal at
            if (at := at + count) > last:
                raise _Damage(f"it ends too soon, within track {number}")
            return at - count

        def quantity() -> int:
            value = 0
            for _ in range(4):
                byte = data[take(1)]
                value = value << 7 | byte & 127
                if byte < 128:
                    return value
            raise _Damage(f"track {number} has an overlong number at byte {at}")

        while at < end:
            tick += quantity()
            first = data[take(1)]
            if first == _META:
                kind, size = data[take(1)], quantity()
                start = take(size)
                tempo_us = (
                    int.from_bytes(data[start:at], "big") if kind == _TEMPO and size == 3 else 0
                )
                yield tick, tempo_us or b""
                if kind == _END_OF_TRACK:
                    return
            elif first in (SYSEX, END_EXCLUSIVE):  # the second goes on with an unfinished one
                start = take(quantity())
                unfinished = bytes([SYSEX]) if first == SYSEX else unfinished
                fits = unfinished and len(unfinished) + at - start <= _LONGEST_EXCLUSIVE
                unfinished = unfinished + data[start:at] if fits else b""
                if unfinished.endswith(b"\xf7"):
                    yield tick, unfinished
                    unfinished = b""
                else:
                    yield tick, b""
            elif first > SYSEX:  # these belong on a cable, not in a file
                take(data_byte_count(first))
                yield tick, b""
            else:
                running, at = (first, at) if first >= NOTE_OFF else (running, at - 1)
                if not running:
                    raise _Damage(f"track {number} has data with no status at byte {at}")
                given = data[take(data_byte_count(running)) : at]
                if max(given) > 127:
                    raise _Damage(f"track {number} has a broken message at byte {at}")
                yield tick, bytes([running]) + given


def _content(file: BinaryIO) -> bytes | mmap.mmap:
    try:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (ValueError, OSError):  # an empty file, or a pipe
        return file.read(LARGEST_BYTES + 1)


def _tick_s(division: int, tempo_us: int) -> float:
    if division > 0:
        return tempo_us / 1e6 / division
    frames_per_s = -(division >> 8)  # SMPTE time, which takes no notice of tempo
    return 1 / ((30 / 1.001 if frames_per_s == 29 else frames_per_s) * (division & 0xFF))
