"""MIDI's status bytes."""

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND, SYSEX = range(0x80, 256, 16)
SONG_POSITION, END_EXCLUSIVE = 0xF2, 0xF7
CLOCK, START, CONTINUE, STOP, ACTIVE_SENSING, RESET = 0xF8, 0xFA, 0xFB, 0xFC, 0xFE, 0xFF
_SYSTEM_BYTES = {0xF1: 1, SONG_POSITION: 2, 0xF3: 1}


def data_byte_count(status: int) -> int:
    """How many follow a status byte, unless it begins a system exclusive message."""
    if status < SYSEX:
        return 1 if status & 0xF0 in (PROGRAM, PRESSURE) else 2
    return _SYSTEM_BYTES.get(status, 0)
