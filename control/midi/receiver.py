"""Dispatching MIDI messages by their status byte."""

import time
from collections.abc import Sequence

from ...engine.core.events import event_types
from . import control_change, status, sysex
from .channel import CENTRE_14_BIT
from .clock_follower import ClockFollower
from .mpe_zones import Zones
from .port_state import CHANNELS, PortState
from .router import MidiRouter


class MidiReceiver:
    """Plays the messages of one port or file on the engine. Any thread may call it.

    `name` is the port's name, which each part's `midi_port` parameter is matched against.
    """

    def __init__(self, router: MidiRouter, name: str = "") -> None:
        self._router, self._port, self._clock = router, PortState(router, name), ClockFollower()

    def handle(self, message: Sequence[int], time_s: float | None = None) -> None:
        """Act on one whole message, or ignore it if it is malformed.

        `time_s` is when the message arrived, by default now. Only the MIDI clock uses it.
        """
        if not message or message[0] < status.NOTE_OFF:
            return
        status_byte, data = message[0], message[1:]
        with self._router.commands.batch():
            if status_byte == status.SYSEX:
                self._handle_sysex(bytes(data).removesuffix(b"\xf7"))
            elif len(data) != status.data_byte_count(status_byte) or max(data, default=0) > 127:
                return
            elif status_byte < status.SYSEX:
                self._handle_channel_message(status_byte & 0xF0, status_byte & 15, *data)
            else:
                arrival_s = time.perf_counter() if time_s is None else time_s
                self._handle_system_message(status_byte, data, arrival_s)

    def handle_disconnect(self) -> None:
        """Release the keys and pedals of a device that has gone, and reset its controllers."""
        with self._router.commands.batch():
            self._port.clear_all_channels()
            self._router.cc_map.lift_pedals()

    def release_notes(self) -> None:
        """Release the keys and pedals. Other controllers stay, so the notes ring out unchanged."""
        with self._router.commands.batch():
            self._port.keyboard.all_notes_off(CHANNELS)
            self._port.restore(dict.fromkeys(control_change.PEDALS.values(), 0.0))
            self._router.cc_map.lift_pedals()

    def _handle_channel_message(self, kind: int, channel: int, data1: int, data2: int = 0) -> None:
        """Act on a message for one channel. `kind` is its status byte without the channel."""
        port, keyboard = self._port, self._port.keyboard
        state, is_member = port.channels[channel], port.is_member(channel)
        if kind == status.NOTE_ON and data2:
            keyboard.note_on(channel, data1, data2, port.parts_on_channel(channel), is_member)
        elif kind in (status.NOTE_ON, status.NOTE_OFF):
            keyboard.note_off(channel, data1)
        elif kind == status.KEY_PRESSURE:
            keyboard.express(channel, event_types.PRESSURE, data2 / 127, data1)
        elif kind == status.CONTROL_CHANGE:
            control_change.handle(port, channel, data1, data2)
        elif kind == status.PITCH_BEND:
            wheel = (data2 << 7 | data1) - CENTRE_14_BIT
            state.bend = wheel / (CENTRE_14_BIT - 1 if wheel > 0 else CENTRE_14_BIT)
            if is_member:
                keyboard.express(channel, event_types.BEND, state.bend * state.bend_semitones)
            else:
                port.set(port.parts_on_channel(channel), {"bend": state.bend})
        elif kind == status.CHANNEL_PRESSURE and is_member:
            state.pressure = data1 / 127
            keyboard.express(channel, event_types.PRESSURE, state.pressure)
        elif kind == status.CHANNEL_PRESSURE:
            port.set(port.parts_on_channel(channel), {"pressure": data1 / 127})
        elif kind == status.PROGRAM_CHANGE and not is_member:
            self._router.programs.change_program(port.parts_on_channel(channel), state.bank, data1)

    def _handle_system_message(self, kind: int, data: Sequence[int], time_s: float) -> None:
        """Act on a clock, transport or reset message. Other system messages are ignored."""
        parts = self._router.parts
        if kind == status.CLOCK:
            bpm, beat = self._clock.pulse(time_s)
            parts.set_tempo(bpm or parts.tempo_bpm, beat)
        elif kind == status.SONG_POSITION:
            self._clock.set_song_position(data[1] << 7 | data[0])
        elif kind in (status.START, status.CONTINUE, status.STOP):
            self._clock.is_running = kind != status.STOP
            if kind == status.START:
                self._clock.set_song_position(0)
        elif kind == status.SYSTEM_RESET:
            self._port.reset()
            self._port.zones = Zones(*self._router.initial_zones)
            parts.panic(None)

    def _handle_sysex(self, data: bytes) -> None:
        """Act on a system exclusive message, given the bytes between F0 and F7."""
        port, command = self._port, sysex.parse(data)
        non_members = [channel for channel in CHANNELS if not port.is_member(channel)]
        if isinstance(command, sysex.Reset):
            port.reset()
        elif isinstance(command, sysex.KeyTuning):
            parts = {p for channel in command.channels for p in port.parts_on_channel(channel)}
            port.retune_keys(parts, command.semitones)
        elif isinstance(command, sysex.MasterTuning):
            port.master.tuning_semitones[command.kind] = command.semitones
            for channel in non_members:
                port.apply_tuning(channel)
        elif isinstance(command, sysex.MasterVolume):
            port.master.volume = command.volume
            for channel in non_members:
                volume = command.volume * port.channels[channel].volume
                port.set(port.parts_on_channel(channel), {"volume": volume})
