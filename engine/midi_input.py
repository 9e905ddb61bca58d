"""The control threads' end of the core's MIDI handler: its ports, and the bytes sent to them."""

import weakref
from collections.abc import Sequence

from ..base.errors import VaparError
from ..base.jit import address_of, new_record
from ..patches.values import ANY
from .command_queue import CommandQueue, Event
from .core.events import event_types
from .core.midi import handler, routing, status
from .core.midi.state import MAX_PORTS, MidiState
from .core.state import State


class MidiPort:
    """One of the core's ports. It is free for another device once this object is dropped."""

    def __init__(self, midi: "MidiInput", index: int, name: str) -> None:
        self._midi, self._commands, self.index, self.name = midi, midi.commands, index, name.lower()

    def send(self, message: Sequence[int], time_s: float) -> None:
        """Send one whole message. `time_s` is when it arrived, which only a MIDI clock uses."""
        data, size = bytes(message), event_types.MIDI_BYTES
        events = [self.event(data[n : n + size], time_s) for n in range(0, len(data), size)]
        self._midi.send(events, status.ends_notes(data))

    def event(self, data: bytes, time_s: float = 0.0) -> Event:
        """Return the event that carries a short message, or a few bytes of a longer one."""
        packed = int.from_bytes(data, "little")
        return Event(event_types.MIDI, self.index, packed, time_s, len(data))

    def release(self) -> None:
        """Lift the port's keys and pedals. Other controllers stay, so notes ring out unchanged."""
        self._midi.send([Event(event_types.RELEASE_PORT, self.index)], ends=True)

    def clear(self) -> None:
        """Lift the port's keys and pedals, and return its controllers to their defaults."""
        self._midi.send([Event(event_types.CLEAR_PORT, self.index)], ends=True)

    def manager(self, channel: int) -> int:
        """Return the manager of an MPE member channel, or any other channel unchanged."""
        self._commands.catch_up_offline()
        port = self._midi.state.ports[self.index]
        return routing.manager_in_zones(int(port.lower_members), int(port.upper_members), channel)


class MidiInput:
    """The owner of the MIDI handler's memory. Making one compiles the handler.

    Any thread may call it.
    """

    def __init__(self, commands: CommandQueue) -> None:
        self.commands, self.state = commands, new_record(MidiState)
        self._ports = weakref.WeakValueDictionary[int, MidiPort]()
        offsets = {name: field[1] for name, field in (State.dtype.fields or {}).items()}
        self.state.parts_address = commands.address + offsets["parts"]
        self.state.output_address = commands.address + offsets["derived_events"]
        commands.set_midi_handler(handler.compiled().address, address_of(self.state), self.state)

    def open_port(self, name: str, zones: tuple[int, int]) -> MidiPort:
        """Return a new port, with so many member channels in its lower and upper MPE zones."""
        with self.commands.lock:
            index = next((n for n in range(MAX_PORTS) if n not in self._ports), None)
            if index is None:
                raise VaparError(f"{MAX_PORTS} MIDI ports are open already; name some with --midi")
            self._ports[index] = port = MidiPort(self, index, name)
            self.commands.send([Event(event_types.OPEN_PORT, index, 0, *zones)])
            return port

    def excluded_ports(self, wanted: str) -> int:
        """Return a bit for each port that a part with this `midi_port` does not listen to."""
        ports = list(self._ports.values())
        return sum(1 << port.index for port in ports if not is_named(port, wanted))

    def send(self, events: Sequence[Event], ends: bool = False) -> None:
        """Send events to the handler. `ends` is as for `CommandQueue.send`."""
        with self.commands.lock:
            self.commands.send(events, ends=ends)
            self.commands.mark_for_this_thread()


def is_named(port: MidiPort, wanted: object) -> bool:
    """Return whether a port is one that a value of `midi_port` asks for."""
    return wanted == ANY or str(wanted) in port.name
