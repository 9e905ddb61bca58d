"""What RtMidi does on Windows and macOS, by its source, played by a stand-in."""

import types

import pytest

from vapar.control.midi import backends
from vapar.control.midi.ports import MidiInputs
from vapar.control.midi.router import MidiRouter
from vapar.engine import VaparError


class Client:
    def __init__(self, machine):
        self._machine, self.device = machine, None

    def get_ports(self, encoding):
        numbered = enumerate(self._machine.devices)
        return [(f"{name} {n}" if backends.IS_WINDOWS else name).encode() for n, name in numbered]

    def open_port(self, number):
        self.device = self._machine.devices[number]
        self._machine.opened.append(number)

    def close_port(self):
        if self.device not in self._machine.devices:
            self._machine.half_closed.append(self)
            raise SystemError("error closing Windows MM MIDI input port")

    def delete(self):
        assert self not in self._machine.half_closed, "this frees its buffers twice"

    def ignore_types(self, *_, **__):
        pass

    set_callback = cancel_callback = open_virtual_port = ignore_types


@pytest.fixture
def machine(monkeypatch):
    machine = types.SimpleNamespace(devices=[], opened=[], half_closed=[])
    monkeypatch.setattr(backends, "candidates", lambda: ["UNSPECIFIED"])
    monkeypatch.setattr(backends, "client", lambda *_: Client(machine))
    return machine


def test_on_windows_unplugging_one_device_leaves_the_next_playing(machine, engine, monkeypatch):
    monkeypatch.setattr(backends, "IS_WINDOWS", True)
    machine.devices, told = ["Pads", "Clavier à 88"], []
    inputs = MidiInputs([])
    inputs.start(MidiRouter(engine), told.append)
    del machine.devices[0]
    inputs.poll()
    assert (inputs.names, machine.opened) == (["Clavier à 88"], [0, 1])
    assert [line.split(",")[0] for line in told] == ["Pads has gone"]
    with pytest.raises(VaparError, match="loopMIDI"):
        MidiInputs(["virtual"])


def test_on_macos_two_devices_of_one_name_both_play(machine):
    machine.devices = ["Keys", "Keys"]
    assert MidiInputs([]).names[1:] == ["Keys", "Keys #2"]
    assert machine.opened == [0, 1]
