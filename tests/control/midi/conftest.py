import pytest

from vapar.control.midi.receiver import MidiReceiver
from vapar.control.midi.router import MidiRouter


class Keys(MidiReceiver):
    """A controller. Channels count from 1, as on its panel."""

    def __init__(self, desk, name=""):
        super().__init__(desk, name)
        self.router = desk

    def on(self, *keys, velocity=100, channel=1):
        for key in keys:
            self.handle([0x8F + channel, key, velocity])

    def off(self, *keys, channel=1):
        for key in keys:
            self.handle([0x7F + channel, key, 64])

    def control(self, number, value=0, channel=1):
        self.handle([0xAF + channel, number, value])

    def bend(self, wheel, channel=1):
        self.handle([0xDF + channel, (wheel + 8192) % 128, (wheel + 8192) // 128])

    def press(self, value, channel=1):
        self.handle([0xCF + channel, value])

    def program(self, number, channel=1):
        self.handle([0xBF + channel, number])

    def rpn(self, number, coarse, fine=0, channel=1):
        for pair in ((101, 0), (100, number), (6, coarse), (38, fine)):
            self.control(*pair, channel)

    def exclusive(self, text):
        self.handle(bytes.fromhex(f"f0 {text} f7"))


@pytest.fixture
def plug():
    """Plug a controller into an engine, or into another controller's desk."""

    def plug(into, name="", **options):
        return Keys(into if isinstance(into, MidiRouter) else MidiRouter(into, **options), name)

    return plug


@pytest.fixture
def keys(engine, plug):
    return plug(engine)
