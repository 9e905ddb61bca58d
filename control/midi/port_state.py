"""All that is known of one port or file. Channels and parts count from 0 here."""

from collections.abc import Iterable

from ...patches import parameters
from ...patches.values import Value
from .channel import Channel
from .keyboard import Keyboard
from .mpe_zones import Zones
from .router import MidiRouter

CHANNELS = range(16)
AT_REST: dict[str, Value] = {p.name: p.default for p in parameters.TABLE if p.transient}


class PortState:
    def __init__(self, desk: MidiRouter, name: str) -> None:
        self.router, self._name = desk, name.lower()
        self.channels = [Channel() for _ in CHANNELS]
        self.keyboard = Keyboard(desk, self.channels)
        self.zones = Zones(*desk.zones)
        self.master = Channel()  # its tuning and volume join each channel's
        self.moved: dict[int, set[str]] = {}  # the parameters that it has set, by part
        self.retuned: set[int] = set()  # parts

    def is_member(self, channel: int) -> bool:
        return self.zones.manager(channel) != channel

    def parts_on_channel(self, channel: int) -> list[int]:
        return self.router.parts_on_channel(self._name, self.zones.manager(channel))

    def set(self, parts: Iterable[int], values: dict[str, Value], pin: bool = False) -> None:
        clamped = {name: parameters.find(name).clamp(value) for name, value in values.items()}
        for part in list(parts):
            self.router.parts.set(part, clamped, pin=pin)
            self.moved.setdefault(part, set()).update(values)

    def undo(self, values: dict[str, Value], parts: Iterable[int] | None = None) -> None:
        """Set those of the values that it has moved, and leave what others have."""
        for part in list(self.moved if parts is None else parts):
            self.set([part], {n: v for n, v in values.items() if n in self.moved.get(part, ())})
            self.moved[part].difference_update(values)

    def clear(self, channel: int) -> None:
        """Lift a channel's keys and pedals, and put its wheels at rest."""
        state = self.channels[channel]
        self.keyboard.lift_all([channel])
        self.undo(
            AT_REST, {*state.lift_pedals(), *self.router.parts_on_channel(self._name, channel)}
        )
        state.rest()

    def let_go(self) -> None:
        """Likewise for every channel."""
        for channel in CHANNELS:
            self.clear(channel)
        self.undo(AT_REST)
