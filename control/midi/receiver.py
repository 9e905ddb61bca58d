"""Passing one port's MIDI messages to the core, and acting on those that load files."""

import time
from collections.abc import Sequence

from ...engine.core.midi import status, sysex
from .router import MidiRouter


class MidiReceiver:
    """Plays the messages of one port or file on the engine. Any thread may call it.

    `name` is the port's name, which each part's `midi_port` parameter is matched against.
    """

    def __init__(self, router: MidiRouter, name: str = "") -> None:
        self._router, self.port = router, router.open_port(name)
        self._banks: dict[tuple[int, int], int] = {}  # by channel and controller

    def handle(self, message: Sequence[int], time_s: float | None = None) -> None:
        """Act on one whole message, or ignore it if it is malformed.

        `time_s` is when the message arrived, by default now. Only the MIDI clock uses it.
        """
        if not message or message[0] < status.NOTE_OFF:
            return
        status_byte, data = message[0], bytes(message[1:])
        if status_byte == status.SYSEX:
            data = data.removesuffix(b"\xf7")
            message = (status.SYSEX, *data[: sysex.MAX_SYSEX_BYTES + 1], status.END_OF_SYSEX)
        elif len(data) != status.data_byte_count(status_byte):
            return
        if not data.isascii() or status_byte == status.ACTIVE_SENSING:
            return
        kind, channel = status_byte & 0xF0, status_byte & 15
        if kind == status.PROGRAM_CHANGE:
            self._change_program(channel, data[0])
            return
        arrival_s = time.perf_counter() if time_s is None else time_s
        self.port.send(message, arrival_s)
        if kind == status.CONTROL_CHANGE:
            if data[0] in (status.BANK_MSB, status.BANK_LSB):
                self._banks[channel, data[0]] = data[1]
            elif self._router.learner.collect():
                self.port.send(message, arrival_s)  # The move that taught a mapping counts for it.
        elif status_byte == status.SYSTEM_RESET or (
            status_byte == status.SYSEX and sysex.is_reset(data, len(data))
        ):
            self._banks.clear()

    def _change_program(self, channel: int, program: int) -> None:
        """Load a song or a patch for a channel's parts. An MPE member channel has no programs."""
        with self._router.commands.batch():
            if self.port.manager(channel) == channel:
                msb, lsb = (self._banks.get((channel, n), 0) for n in status.BANK_CONTROLLERS)
                parts = self._router.parts_on_channel(self.port, channel)
                self._router.programs.change_program(parts, (msb, lsb), program)

    def handle_disconnect(self) -> None:
        """Release the keys and pedals of a device that has gone, and reset its controllers."""
        self.port.clear()
