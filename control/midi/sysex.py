"""Parsing the system exclusive messages that reset, retune or set the master volume.

They come from General MIDI, the MIDI Tuning Standard (MTS), Roland's GS and Yamaha's XG.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...patches.scala import KEY_COUNT
from .channel import CENTRE_14_BIT, MAX_14_BIT

_UNIVERSAL_IDS, _ROLAND_ID, _YAMAHA_ID = (0x7E, 0x7F), 0x41, 0x43
_GS_DATA_SET = b"\x42\x12\x40"  # the GS model, the command to write, and the address's first byte
_GS_RESET_ADDRESS, _GS_SCALE_TUNING_ADDRESS = 0x7F, 0x40
_XG_SYSTEM_ON = b"\x4c\0\0\x7e"

# A universal message has two sub-ids. These are the first, and then the second under each of them.
_DEVICE_CONTROL, _MTS, _GENERAL_MIDI = 4, 8, 9
_MASTER_VOLUME, _MASTER_FINE_TUNING, _MASTER_COARSE_TUNING = 1, 3, 4
_BULK_DUMP, _SINGLE_NOTES, _BANK_DUMP, _BANK_SINGLE_NOTES = 1, 2, 4, 7
_OCTAVE_1_BYTE, _OCTAVE_2_BYTES = 8, 9
_GM_1_ON, _GM_2_ON = 1, 3

_ALL_CHANNELS = range(16)
_NO_CHANGE = b"\x7f\x7f\x7f"  # in place of an MTS pitch


class Reset(NamedTuple):
    """A GM, GS or XG reset."""


class MasterTuning(NamedTuple):
    """A tuning offset for all channels."""

    kind: str  # "fine" or "coarse"
    semitones: float


class MasterVolume(NamedTuple):
    """A volume that scales every channel's."""

    volume: float  # from 0 to 1


class KeyTuning(NamedTuple):
    """Tuning offsets for single keys, on some channels."""

    channels: Sequence[int]
    semitones: dict[int, float]  # each key's offset from its usual pitch


Command = Reset | MasterTuning | MasterVolume | KeyTuning


def parse(data: bytes) -> Command | None:
    """Return the command in the bytes between F0 and F7, or None if Vapar does not know it.

    The second byte is a device id, which is ignored.
    """
    if len(data) < 4 or max(data) > 127:
        return None
    if data[0] in _UNIVERSAL_IDS:
        return _parse_universal(data[2], data[3], data[4:])
    if data[0] == _ROLAND_ID and data[2:5] == _GS_DATA_SET and len(data) > 8:
        return _parse_gs(data[5], data[6], data[7:-1])  # The last byte is a checksum.
    return Reset() if data[0] == _YAMAHA_ID and data[2:6] == _XG_SYSTEM_ON else None


def _parse_universal(category: int, kind: int, payload: bytes) -> Command | None:
    """Parse a universal message, whose two sub-ids are `category` and `kind`."""
    if category == _GENERAL_MIDI and kind in (_GM_1_ON, _GM_2_ON):
        return Reset()
    if category == _DEVICE_CONTROL and len(payload) == 2:
        lsb, msb = payload
        if kind == _MASTER_VOLUME:
            return MasterVolume((msb << 7 | lsb) / MAX_14_BIT)
        if kind == _MASTER_FINE_TUNING:
            return MasterTuning("fine", ((msb << 7 | lsb) - CENTRE_14_BIT) / CENTRE_14_BIT)
        return MasterTuning("coarse", msb - 64) if kind == _MASTER_COARSE_TUNING else None
    return _parse_mts(kind, payload) if category == _MTS else None


def _parse_mts(kind: int, payload: bytes) -> KeyTuning | None:
    """Parse an MTS message. Vapar has one tuning program, so program and bank are ignored."""
    if (kind, len(payload)) in ((_OCTAVE_1_BYTE, 3 + 12), (_OCTAVE_2_BYTES, 3 + 24)):
        channel_mask, values = payload[0] << 14 | payload[1] << 7 | payload[2], payload[3:]
        channels = [channel for channel in _ALL_CHANNELS if channel_mask >> channel & 1]
        if kind == _OCTAVE_1_BYTE:
            offsets = [(value - 64) / 100 for value in values]
        else:
            pairs = zip(values[::2], values[1::2], strict=True)
            offsets = [(msb << 7 | lsb) / CENTRE_14_BIT - 1 for msb, lsb in pairs]
        return _tune_pitch_classes(channels, enumerate(offsets))
    if kind in (_SINGLE_NOTES, _BANK_SINGLE_NOTES):
        rows = payload[2 if kind == _SINGLE_NOTES else 3 :]  # after any bank, the program and count
        return _tune_keys((rows[n], rows[n + 1 : n + 4]) for n in range(0, len(rows) - 3, 4))
    if kind in (_BULK_DUMP, _BANK_DUMP):
        rows = payload[17 if kind == _BULK_DUMP else 18 :]  # after any bank, the program and name
        if len(rows) >= 3 * KEY_COUNT:
            return _tune_keys((key, rows[3 * key : 3 * key + 3]) for key in range(KEY_COUNT))
    return None


def _parse_gs(block: int, address: int, values: bytes) -> Reset | KeyTuning | None:
    """Parse a GS write of `values`. `block` and `address` are the address's last two bytes."""
    if (block, address) == (0, _GS_RESET_ADDRESS):
        return Reset()
    first_pitch_class = address - _GS_SCALE_TUNING_ADDRESS
    if block >> 4 == 1 and 0 <= first_pitch_class < 12:
        gs_part = block & 15  # GS orders its parts as MIDI channels 10, 1 to 9, and 11 to 16.
        channel = 9 if gs_part == 0 else gs_part - (gs_part < 10)
        offsets = ((value - 64) / 100 for value in values)
        pitch_classes = range(first_pitch_class, 12)
        return _tune_pitch_classes([channel], zip(pitch_classes, offsets, strict=False))
    return None


def _tune_pitch_classes(channels: Sequence[int], offsets: Iterable[tuple[int, float]]) -> KeyTuning:
    """Return the tuning that applies each (pitch class, semitones) pair in every octave."""
    semitones = {
        key: offset for pitch_class, offset in offsets for key in range(pitch_class, KEY_COUNT, 12)
    }
    return KeyTuning(channels, semitones)


def _tune_keys(pitches: Iterable[tuple[int, bytes]]) -> KeyTuning:
    """Return the tuning that gives each key an MTS pitch: a semitone and a 14-bit fraction."""
    semitones = {
        key: pitch[0] + (pitch[1] << 7 | pitch[2]) / 16_384 - key
        for key, pitch in pitches
        if pitch != _NO_CHANGE
    }
    return KeyTuning(_ALL_CHANNELS, semitones)
