"""Which channels of a file's port hold drums, for which Vapar has no sounds."""

from ...engine.core.midi import status, sysex
from .survey import Survey, is_reset

DRUM_CHANNEL = 9  # General MIDI's channel 10, counted from 0
_KITS = (0, 8, 16, 24, 25, 32, 40, 48, 56, 127)  # the programs that GM 2 and GS give to drum kits
_GM_2_DRUM_BANK, _GM_2_MELODY_BANK, _XG_DRUM_BANKS = 120, 121, (126, 127)
_GS_USE_FOR_RHYTHM, _YAMAHA = 0x15, 0x43


class DrumChannels:
    """Follows the messages that make a channel play drums, or stop doing so.

    A file counts as General MIDI if it has a reset or a program change.
    """

    def __init__(self, survey: Survey) -> None:
        self.channels = {DRUM_CHANNEL} if survey.has_reset or survey.has_programs else set()
        self._has_reset, self._is_xg = survey.has_reset, False
        self._banks: dict[int, int] = {}

    def follow(self, data: bytes) -> None:
        """Take account of the port's next message."""
        kind, channel = data[0] & 0xF0, data[0] & 15
        if kind == status.CONTROL_CHANGE and data[1] == status.BANK_MSB:
            self._banks[channel] = data[2]
        elif kind == status.PROGRAM_CHANGE:
            self._change_program(channel, data[1])
        elif is_reset(data):
            self.channels, self._banks, self._is_xg = {DRUM_CHANNEL}, {}, data[1] == _YAMAHA
        elif data[0] == status.SYSEX:
            body = data[1:-1]
            if sysex.is_gs_write(body, len(body)) and body[6] == _GS_USE_FOR_RHYTHM:
                self._set(sysex.gs_channel(body), body[7] != 0)

    def _change_program(self, channel: int, program: int) -> None:
        """Take account of a program change, which brings in the channel's bank."""
        bank = self._banks.get(channel, 0)
        # In GS the last two banks hold the sounds of an older synthesizer, and no drums.
        if bank == _GM_2_DRUM_BANK or (bank in _XG_DRUM_BANKS and self._is_xg):
            self._set(channel, True)
        elif bank == _GM_2_MELODY_BANK or (self._is_xg and channel != DRUM_CHANNEL):
            self._set(channel, False)
        elif channel == DRUM_CHANNEL and not self._has_reset:
            # A score of many staves may have given channel 10 to an ordinary instrument.
            self._set(channel, program in _KITS or bank in _XG_DRUM_BANKS)

    def _set(self, channel: int, holds_drums: bool) -> None:
        """Record whether a channel holds drums."""
        (self.channels.add if holds_drums else self.channels.discard)(channel)
