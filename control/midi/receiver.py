"""What each MIDI message does."""

import time
from collections.abc import Sequence

from ...engine.core.events import event_queue
from . import control_change, rpn, status
from .clock_follower import ClockFollower
from .mpe_zones import Zones
from .port_state import CHANNELS, PortState
from .router import MidiRouter


class MidiReceiver:
    """For one port or file. Any thread may call it."""

    def __init__(self, desk: MidiRouter, name: str = "") -> None:
        self._desk, self._sender, self._metronome = desk, PortState(desk, name), ClockFollower()

    def handle(self, message: Sequence[int], time_s: float | None = None) -> None:
        """One whole message, which came at `time_s`. A malformed one is ignored."""
        if not message or message[0] < status.NOTE_OFF:
            return
        first, data = message[0], message[1:]
        with self._desk.link.batch():
            if first == status.SYSEX:
                rpn.take_exclusive(self._sender, bytes(data).removesuffix(b"\xf7"))
            elif len(data) != status.data_byte_count(first) or max(data, default=0) > 127:
                return
            elif first < status.SYSEX:
                self._voice(first & 0xF0, first & 15, *data)
            else:
                self._system(first, data, time.perf_counter() if time_s is None else time_s)

    def let_go(self) -> None:
        """The sender has gone: lift its keys and pedals, and put its wheels at rest."""
        with self._desk.link.batch():
            self._sender.let_go()
            self._desk.cc_map.lift_pedals()

    def release_notes(self) -> None:
        """Lift its keys and pedals, and let the notes ring out as they are."""
        with self._desk.link.batch():
            self._sender.keyboard.lift_all(CHANNELS)
            self._sender.undo(dict.fromkeys(control_change.PEDALS.values(), 0.0))
            self._desk.cc_map.lift_pedals()

    def _voice(self, kind: int, channel: int, first: int, second: int = 0) -> None:
        sender, keyboard = self._sender, self._sender.keyboard
        state, member = sender.channels[channel], sender.is_member(channel)
        if kind == status.NOTE_ON and second:
            keyboard.press(channel, first, second, sender.parts_on_channel(channel), member)
        elif kind in (status.NOTE_ON, status.NOTE_OFF):
            keyboard.lift(channel, first)
        elif kind == status.KEY_PRESSURE:
            keyboard.express(channel, event_queue.PRESSURE, second / 127, first)
        elif kind == status.CONTROL:
            control_change.change(sender, channel, first, second)
        elif kind == status.BEND:
            wheel = (second << 7 | first) - 8192
            state.bend = wheel / (8191 if wheel > 0 else 8192)
            if member:
                keyboard.express(channel, event_queue.BEND, state.bend * state.bend_semitones)
            else:
                sender.set(sender.parts_on_channel(channel), {"bend": state.bend})
        elif kind == status.PRESSURE and member:
            state.pressure = first / 127
            keyboard.express(channel, event_queue.PRESSURE, state.pressure)
        elif kind == status.PRESSURE:
            sender.set(sender.parts_on_channel(channel), {"pressure": first / 127})
        elif not member:
            self._desk.programs.change(sender.parts_on_channel(channel), state.bank, first)

    def _system(self, kind: int, data: Sequence[int], time_s: float) -> None:
        parts = self._desk.parts
        if kind == status.CLOCK:
            bpm, beat = self._metronome.tick(time_s)
            parts.set_tempo(bpm or parts.tempo_bpm, beat)
        elif kind == status.SONG_POSITION:
            self._metronome.locate(data[1] << 7 | data[0])
        elif kind in (status.START, status.CONTINUE, status.STOP):
            self._metronome.runs = kind != status.STOP
            if kind == status.START:
                self._metronome.locate(0)
        elif kind == status.RESET:
            rpn.reset(self._sender)
            self._sender.zones = Zones(*self._desk.zones)
            parts.panic(None)
