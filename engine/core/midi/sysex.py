"""The system exclusive messages that reset, retune or set the master volume. Audio thread.

They come from General MIDI, the MIDI Tuning Standard (MTS), Roland's GS and Yamaha's XG. A message
is the bytes between F0 and F7. Its second byte is a device id, which is ignored.
"""

from ....base.jit import Ints, kernel, python_or_kernel
from ....patches.scala import KEY_COUNT
from ..events import event_types
from . import faders, output, parameter_numbers, resets, routing
from .state import MAX_SYSEX_BYTES, UNKNOWN, MidiState, Port
from .status import CENTRE_14_BIT, CHANNELS, END_OF_SYSEX, MAX_14_BIT, SYSEX

_NON_REAL_TIME, _REAL_TIME, _ROLAND, _YAMAHA = 0x7E, 0x7F, 0x41, 0x43
_XG_MODEL, _XG_SYSTEM_ON, _XG_RESET_ALL = 0x4C, 0x7E, 0x7F
_GS_MODEL, _GS_WRITE, _GS_PATCH_AREA = 0x42, 0x12, 0x40
_GS_RESET, _GS_SCALE_TUNING = 0x7F, 0x40  # the last byte of each one's address

# A universal message has two sub-ids. These are the first, and then the second under each of them.
_DEVICE_CONTROL, _MTS, _GENERAL_MIDI = 4, 8, 9
_MASTER_VOLUME, _MASTER_FINE_TUNING, _MASTER_COARSE_TUNING = 1, 3, 4
_BULK_DUMP, _SINGLE_NOTES, _BANK_DUMP, _BANK_SINGLE_NOTES = 1, 2, 4, 7
_OCTAVE_DUMP_1_BYTE, _OCTAVE_DUMP_2_BYTES, _OCTAVE_1_BYTE, _OCTAVE_2_BYTES = 5, 6, 8, 9
_GM_1_ON, _GM_2_ON = 1, 3
_PAYLOAD, _NAME_BYTES = 4, 16  # where a universal message's data begins, and a dump's name's length

_ALL_CHANNELS = (1 << CHANNELS) - 1


@kernel
def receive(midi: MidiState, port: Port, byte: int) -> None:
    """Take one byte of a message, and act on the message at its end."""
    if byte == SYSEX:
        port.sysex_count = 0
    elif byte < 128 and UNKNOWN < port.sysex_count < MAX_SYSEX_BYTES:
        port.sysex[port.sysex_count] = byte
        port.sysex_count += 1
    else:
        if byte == END_OF_SYSEX and port.sysex_count >= _PAYLOAD:
            _handle(midi, port, port.sysex, port.sysex_count)
        port.sysex_count = UNKNOWN


@python_or_kernel
def is_reset(data: Ints | bytes, count: int) -> bool:
    """Return whether the first `count` bytes are a GM, GS or XG reset. Any thread."""
    if count >= 4 and data[0] == _NON_REAL_TIME:
        return data[2] == _GENERAL_MIDI and (data[3] == _GM_1_ON or data[3] == _GM_2_ON)
    if count >= 6 and data[0] == _YAMAHA:
        is_system = data[2] == _XG_MODEL and data[3] == 0 and data[4] == 0
        return is_system and (data[5] == _XG_SYSTEM_ON or data[5] == _XG_RESET_ALL)
    # Later GS modules are reset by setting their system mode, which lies in area 0.
    is_gs_reset = is_gs_write(data, count) and data[5] == 0 and data[6] == _GS_RESET
    return is_gs_reset and (data[4] == _GS_PATCH_AREA or data[4] == 0)


@python_or_kernel
def is_gs_write(data: Ints | bytes, count: int) -> bool:
    """Return whether a message writes GS values, from byte 7, at the address in bytes 4 to 6."""
    return count > 8 and data[0] == _ROLAND and data[2] == _GS_MODEL and data[3] == _GS_WRITE


@python_or_kernel
def gs_channel(data: Ints | bytes) -> int:
    """Return the channel whose settings a GS write changes, or UNKNOWN if it changes others."""
    if data[4] != _GS_PATCH_AREA or data[5] >> 4 != 1:
        return UNKNOWN
    gs_part = int(data[5]) & 15  # GS orders its parts as MIDI channels 10, 1 to 9, and 11 to 16.
    return 9 if gs_part == 0 else gs_part - (gs_part < 10)


@kernel
def _handle(midi: MidiState, port: Port, data: Ints, count: int) -> None:
    """Act on a whole message, if Vapar knows it."""
    is_universal = data[0] == _NON_REAL_TIME or data[0] == _REAL_TIME
    if is_reset(data, count):
        resets.reset_port(midi, port)
    elif data[0] == _REAL_TIME and data[2] == _DEVICE_CONTROL and count == _PAYLOAD + 2:
        _set_master(midi, port, int(data[3]), int(data[_PAYLOAD + 1]), int(data[_PAYLOAD]))
    elif is_universal and data[2] == _MTS:
        _tune_by_mts(midi, port, data, count)
    elif is_gs_write(data, count) and gs_channel(data) != UNKNOWN:
        first, parts = int(data[6]) - _GS_SCALE_TUNING, _parts(midi, port, 1 << gs_channel(data))
        for step in range(min(count - 8, 12 - first) if first >= 0 else 0):  # A checksum follows.
            _tune_pitch_class(midi, port, parts, first + step, (int(data[7 + step]) - 64) / 100)


@kernel
def _set_master(midi: MidiState, port: Port, kind: int, msb: int, lsb: int) -> None:
    """Set the master volume, or the master fine or coarse tuning."""
    if kind == _MASTER_VOLUME:
        port.volume = (msb << 7 | lsb) / MAX_14_BIT
    elif kind == _MASTER_FINE_TUNING:
        port.fine_semitones = ((msb << 7 | lsb) - CENTRE_14_BIT) / CENTRE_14_BIT
    elif kind == _MASTER_COARSE_TUNING:
        port.coarse_semitones = msb - 64
    else:
        return
    for channel in range(CHANNELS):
        if routing.is_member(port, channel):
            continue
        if kind == _MASTER_VOLUME:
            faders.apply_volume(midi, port, channel, routing.listeners(midi, port, channel))
        else:
            parameter_numbers.apply_tuning(midi, port, channel)


@kernel
def _tune_by_mts(midi: MidiState, port: Port, data: Ints, count: int) -> None:
    """Act on an MTS message. Vapar has one tuning program, so program and bank are ignored."""
    kind, parts = data[3], _parts(midi, port, _ALL_CHANNELS)
    if kind in (_SINGLE_NOTES, _BANK_SINGLE_NOTES):
        first = _PAYLOAD + 2 + (kind == _BANK_SINGLE_NOTES)  # after any bank, the program and count
        for row in range(first, count - 3, 4):
            _tune_key(midi, port, parts, int(data[row]), row + 1)
    elif kind in (_BULK_DUMP, _BANK_DUMP):
        first = _PAYLOAD + 1 + _NAME_BYTES + (kind == _BANK_DUMP)
        for key in range(KEY_COUNT if count >= first + 3 * KEY_COUNT else 0):
            _tune_key(midi, port, parts, key, first + 3 * key)
    elif kind in (_OCTAVE_DUMP_1_BYTE, _OCTAVE_DUMP_2_BYTES):
        first, size = _PAYLOAD + 2 + _NAME_BYTES, 1 + (kind == _OCTAVE_DUMP_2_BYTES)
        if count >= first + 12 * size:
            _tune_octave(midi, port, parts, first, size)
    elif kind in (_OCTAVE_1_BYTE, _OCTAVE_2_BYTES):
        first, size = _PAYLOAD + 3, 1 + (kind == _OCTAVE_2_BYTES)
        if count == first + 12 * size:
            channels = int(data[_PAYLOAD]) << 14 | _14_bits(port, _PAYLOAD + 1)
            _tune_octave(midi, port, _parts(midi, port, channels), first, size)


@kernel
def _parts(midi: MidiState, port: Port, channels: int) -> int:
    """Return the parts that any of these channels plays. `channels` has a bit for each."""
    parts = 0
    for channel in range(CHANNELS):
        if channels >> channel & 1:
            parts |= routing.parts_on_channel(midi, port, channel)
    return parts


@kernel
def _14_bits(port: Port, position: int) -> int:
    """Return the number in two bytes of the port's message, of which the high one comes first."""
    return int(port.sysex[position]) * 128 + int(port.sysex[position + 1])


@kernel
def _tune_octave(midi: MidiState, port: Port, parts: int, first: int, size: int) -> None:
    """Apply twelve offsets of `size` bytes each, which begin at the byte `first`."""
    for step in range(12):
        if size == 1:
            semitones = (int(port.sysex[first + step]) - 64) / 100
        else:
            semitones = _14_bits(port, first + 2 * step) / CENTRE_14_BIT - 1
        _tune_pitch_class(midi, port, parts, step, semitones)


@kernel
def _tune_pitch_class(midi: MidiState, port: Port, parts: int, step: int, semitones: float) -> None:
    """Offset one of the twelve keys, in every octave."""
    port.retuned_parts |= parts
    for key in range(step, KEY_COUNT, 12):
        output.send(midi, event_types.RETUNE, parts, key, semitones, 0.0)


@kernel
def _tune_key(midi: MidiState, port: Port, parts: int, key: int, position: int) -> None:
    """Give a key the MTS pitch at a position in the message: a semitone and a 14-bit fraction."""
    semitone, fraction = int(port.sysex[position]), _14_bits(port, position + 1)
    if semitone != 127 or fraction != MAX_14_BIT:  # All ones mean no change.
        port.retuned_parts |= parts
        output.send(midi, event_types.RETUNE, parts, key, semitone + fraction / 16_384 - key, 0.0)
