"""MIDI's status bytes, controller numbers and RPNs, and the lengths of its messages."""

from collections.abc import Sequence

CHANNELS = 16
MAX_14_BIT, CENTRE_14_BIT = 16_383, 8_192

# A channel message has its channel in the low four bits of the status byte.
NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL_CHANGE = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND = 0xC0, 0xD0, 0xE0

SYSEX, TIME_CODE, SONG_POSITION, SONG_SELECT, END_OF_SYSEX = 0xF0, 0xF1, 0xF2, 0xF3, 0xF7
CLOCK, START, CONTINUE, STOP, ACTIVE_SENSING, SYSTEM_RESET = 0xF8, 0xFA, 0xFB, 0xFC, 0xFE, 0xFF
_SYSTEM_DATA_BYTES = {TIME_CODE: 1, SONG_POSITION: 2, SONG_SELECT: 1}

# These are controller numbers.
BANK_MSB, BANK_LSB = BANK_CONTROLLERS = 0, 32
BREATH, PORTAMENTO_TIME, VOLUME, PAN, EXPRESSION, SOFT_PEDAL, SLIDE = 2, 5, 7, 10, 11, 67, 74
SUSTAIN_PEDAL, SOSTENUTO_PEDAL = PEDAL_CONTROLLERS = 64, 66
PORTAMENTO_CONTROL = 84  # Its value is the key from which the next note glides.
# The controllers from the first of these up are channel mode messages.
ALL_SOUND_OFF, RESET_CONTROLLERS, LOCAL_CONTROL, MONO_ON, POLY_ON = 120, 121, 122, 126, 127

# These are the registered parameter numbers that Vapar acts on.
BEND_RANGE, FINE_TUNING, COARSE_TUNING, MODULATION_RANGE, MPE_CONFIGURATION = 0, 1, 2, 5, 6


def data_byte_count(status: int) -> int:
    """Return how many data bytes follow a status byte other than `SYSEX`."""
    if status < SYSEX:
        return 1 if status & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE) else 2
    return _SYSTEM_DATA_BYTES.get(status, 0)


def ends_notes(data: Sequence[float]) -> bool:
    """Return whether a message is a note-off, a pedal lift, a channel mode message or a reset."""
    status, number, value = (*data[:3], 0, 0, 0)[:3]
    if CONTROL_CHANGE <= status < PROGRAM_CHANGE:
        return (number in PEDAL_CONTROLLERS and value < 64) or number >= ALL_SOUND_OFF
    if NOTE_ON <= status < KEY_PRESSURE:
        return not value
    return NOTE_OFF <= status < NOTE_ON or status == SYSTEM_RESET
