"""A simulated MIDI controller, for the tests of MIDI input."""

import pytest

from vapar.control.midi.receiver import MidiReceiver
from vapar.control.midi.router import MidiRouter


class Controller(MidiReceiver):
    """A receiver with a method that sends it each kind of message. Channels count from 1."""

    def __init__(self, router, name=""):
        super().__init__(router, name)
        self.router = router

    def note_on(self, *keys, velocity=100, channel=1):
        """Send a note-on for each key."""
        for key in keys:
            self.handle([0x8F + channel, key, velocity])

    def note_off(self, *keys, channel=1):
        """Send a note-off for each key."""
        for key in keys:
            self.handle([0x7F + channel, key, 64])

    def cc(self, number, value=0, channel=1):
        """Send a control change."""
        self.handle([0xAF + channel, number, value])

    def bend(self, wheel, channel=1):
        """Send a pitch bend, from -8192 to 8191."""
        self.handle([0xDF + channel, (wheel + 8192) % 128, (wheel + 8192) // 128])

    def pressure(self, value, channel=1):
        """Send channel pressure."""
        self.handle([0xCF + channel, value])

    def program(self, number, channel=1):
        """Send a program change."""
        self.handle([0xBF + channel, number])

    def rpn(self, number, msb, lsb=0, channel=1):
        """Select a registered parameter, and send both halves of its value."""
        for message in ((101, 0), (100, number), (6, msb), (38, lsb)):
            self.cc(*message, channel)

    def sysex(self, hex_bytes):
        """Send a system exclusive message, given the bytes between F0 and F7 in hexadecimal."""
        self.handle(bytes.fromhex(f"f0 {hex_bytes} f7"))


@pytest.fixture
def connect():
    """Return a function that connects a new controller to an engine, or to an existing router."""

    def connect(target, name="", **router_options):
        router = target if isinstance(target, MidiRouter) else MidiRouter(target, **router_options)
        return Controller(router, name)

    return connect


@pytest.fixture
def midi(engine, connect):
    """Return a controller that is connected to the `engine` fixture."""
    return connect(engine)
