"""MIDI ports on Windows and macOS, against a fake that follows RtMidi's source."""

import types

import pytest

from vapar.control.midi import backends
from vapar.control.midi.ports import MidiInputs
from vapar.control.midi.router import MidiRouter
from vapar.engine import VaparError


class FakeMidiIn:
    """A stand-in for `rtmidi.MidiIn`, which fails as RtMidi does when its device is unplugged."""

    def __init__(self, fake_system):
        self._system, self.device = fake_system, None

    def get_ports(self, encoding):
        numbered = enumerate(self._system.devices)
        return [(f"{name} {n}" if backends.IS_WINDOWS else name).encode() for n, name in numbered]

    def open_port(self, number):
        self.device = self._system.devices[number]
        self._system.opened.append(number)

    def close_port(self):
        if self.device not in self._system.devices:
            self._system.half_closed.append(self)
            raise SystemError("error closing Windows MM MIDI input port")

    def delete(self):
        assert self not in self._system.half_closed, "this frees its buffers twice"

    def ignore_types(self, *_, **__):
        pass

    set_callback = cancel_callback = open_virtual_port = ignore_types


@pytest.fixture
def fake_system(monkeypatch):
    """Replace RtMidi, and return the lists of devices, opened ports and failed closes."""
    fake_system = types.SimpleNamespace(devices=[], opened=[], half_closed=[])
    monkeypatch.setattr(backends, "candidate_apis", lambda: ["UNSPECIFIED"])
    monkeypatch.setattr(backends, "open_client", lambda *_: FakeMidiIn(fake_system))
    return fake_system


def test_on_windows_unplugging_one_device_leaves_the_next_playing(fake_system, engine, monkeypatch):
    monkeypatch.setattr(backends, "IS_WINDOWS", True)
    fake_system.devices, notices = ["Pads", "Clavier à 88"], []
    inputs = MidiInputs([])
    inputs.start(MidiRouter(engine), notices.append)
    del fake_system.devices[0]
    inputs.poll()
    assert (inputs.names, fake_system.opened) == (["Clavier à 88"], [0, 1])
    assert [line.split(",")[0] for line in notices] == ["Pads has gone"]
    with pytest.raises(VaparError, match="loopMIDI"):
        MidiInputs(["virtual"])


def test_on_macos_two_devices_of_one_name_both_play(fake_system):
    fake_system.devices = ["Keys", "Keys"]
    assert MidiInputs([]).names[1:] == ["Keys", "Keys #2"]
    assert fake_system.opened == [0, 1]
