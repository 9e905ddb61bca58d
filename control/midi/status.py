"""MIDI's status bytes, and the lengths of their messages."""

# A channel message has its channel in the low four bits of the status byte.
NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL_CHANGE = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND = 0xC0, 0xD0, 0xE0

SYSEX, TIME_CODE, SONG_POSITION, SONG_SELECT, END_OF_SYSEX = 0xF0, 0xF1, 0xF2, 0xF3, 0xF7
CLOCK, START, CONTINUE, STOP, ACTIVE_SENSING, SYSTEM_RESET = 0xF8, 0xFA, 0xFB, 0xFC, 0xFE, 0xFF
_SYSTEM_DATA_BYTES = {TIME_CODE: 1, SONG_POSITION: 2, SONG_SELECT: 1}


def data_byte_count(status: int) -> int:
    """Return how many data bytes follow a status byte other than `SYSEX`."""
    if status < SYSEX:
        return 1 if status & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE) else 2
    return _SYSTEM_DATA_BYTES.get(status, 0)
