"""The system exclusive messages that reset or retune, by General MIDI, MTS, GS and XG."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...patches.scala import KEY_COUNT

_UNIVERSAL, _ROLAND, _YAMAHA = (0x7E, 0x7F), 0x41, 0x43
_EVERY_CHANNEL = range(16)
_NO_CHANGE = b"\x7f\x7f\x7f"


class Reset(NamedTuple):
    pass


class MasterTuning(NamedTuple):
    kind: str  # fine or coarse
    semitones: float


class MasterVolume(NamedTuple):
    position: float


class Retuning(NamedTuple):
    channels: Sequence[int]
    semitones: dict[int, float]  # for each key, from where it was built to be


def read(data: bytes) -> Reset | MasterTuning | MasterVolume | Retuning | None:
    """`data` lies between F0 and F7. Its second byte names a device, and any will do."""
    if len(data) < 4 or max(data) > 127:
        return None
    if data[0] in _UNIVERSAL:
        return _universal(data[2], data[3], data[4:])
    if data[0] == _ROLAND and data[2:5] == b"\x42\x12\x40" and len(data) > 8:
        return _roland(data[5], data[6], data[7:-1])
    return Reset() if data[0] == _YAMAHA and data[2:6] == b"\x4c\0\0\x7e" else None


def _universal(
    topic: int, kind: int, rest: bytes
) -> Reset | MasterTuning | MasterVolume | Retuning | None:
    if topic == 9 and kind in (1, 3):
        return Reset()
    if topic == 4 and len(rest) == 2:
        both = rest[1] << 7 | rest[0]
        if kind == 1:
            return MasterVolume(both / 16_383)
        if kind == 3:
            return MasterTuning("fine", (both - 8192) / 8192)
        return MasterTuning("coarse", rest[1] - 64) if kind == 4 else None
    return _tuning_standard(kind, rest) if topic == 8 else None


def _tuning_standard(kind: int, rest: bytes) -> Retuning | None:
    """There is one tuning program, so its number and bank are passed over."""
    if kind in (8, 9) and len(rest) == 3 + 12 * (kind - 7):
        mask, values = rest[0] << 14 | rest[1] << 7 | rest[2], rest[3:]
        channels = [channel for channel in _EVERY_CHANNEL if mask >> channel & 1]
        if kind == 8:
            return _by_step(channels, enumerate((value - 64) / 100 for value in values))
        pairs = zip(values[::2], values[1::2], strict=True)
        return _by_step(channels, enumerate((high << 7 | low) / 8192 - 1 for high, low in pairs))
    if kind in (2, 7):  # single notes
        rows = rest[2 if kind == 2 else 3 :]
        return _by_key((rows[n], rows[n + 1 : n + 4]) for n in range(0, len(rows) - 3, 4))
    if kind in (1, 4) and len(rows := rest[17 if kind == 1 else 18 :]) >= 3 * KEY_COUNT:  # a dump
        return _by_key((key, rows[3 * key : 3 * key + 3]) for key in range(KEY_COUNT))
    return None


def _roland(block: int, address: int, values: bytes) -> Reset | Retuning | None:
    if (block, address) == (0, 0x7F):
        return Reset()
    if block >> 4 == 1 and 0x40 <= address < 0x4C:
        number = block & 15  # its parts run 10, 1 to 9, 11 to 16
        channel = 9 if number == 0 else number - (number < 10)
        steps = zip(range(address - 0x40, 12), values, strict=False)
        return _by_step([channel], ((step, (value - 64) / 100) for step, value in steps))
    return None


def _by_step(channels: Sequence[int], steps: Iterable[tuple[int, float]]) -> Retuning:
    return Retuning(channels, {key: by for step, by in steps for key in range(step, KEY_COUNT, 12)})


def _by_key(pitches: Iterable[tuple[int, bytes]]) -> Retuning:
    given = ((key, p) for key, p in pitches if p != _NO_CHANGE)
    return Retuning(_EVERY_CHANNEL, {k: p[0] + (p[1] << 7 | p[2]) / 16_384 - k for k, p in given})
