"""The state of one MIDI port or file. Channels and parts count from 0 here."""

from collections.abc import Iterable

from ...engine.command_queue import Event
from ...engine.core.events import event_types
from ...patches import parameters
from ...patches.scala import KEY_COUNT
from ...patches.values import Value
from .channel import Channel
from .keyboard import Keyboard
from .mpe_zones import Zones
from .router import MidiRouter

CHANNELS = range(16)
# These are the values of the wheels, pedals and pressure when nobody is playing.
CONTROLLER_DEFAULTS: dict[str, Value] = {p.name: p.default for p in parameters.TABLE if p.transient}


class PortState:
    """One port's channels and zones, and what the port has changed, so that it can be undone."""

    def __init__(self, router: MidiRouter, name: str) -> None:
        self.router, self._name = router, name.lower()
        self.channels = [Channel() for _ in CHANNELS]
        self.keyboard = Keyboard(router, self.channels)
        self.zones = Zones(*router.initial_zones)
        self.master = Channel()  # Its tuning adds to each channel's, and its volume scales theirs.
        self._changed: dict[int, set[str]] = {}  # the parameters that this port has set, by part
        self._retuned_parts: set[int] = set()

    def is_member(self, channel: int) -> bool:
        """Return whether a channel is a member channel of an MPE zone."""
        return self.zones.manager(channel) != channel

    def parts_on_channel(self, channel: int) -> list[int]:
        """Return the parts that a channel plays. A member channel plays its manager's parts."""
        return self.router.parts_on_channel(self._name, self.zones.manager(channel))

    def set(self, parts: Iterable[int], values: dict[str, Value], pin: bool = False) -> None:
        """Clamp parameter values and set them on these parts. Pinned ones outlast a patch load."""
        clamped = {name: parameters.find(name).clamp(value) for name, value in values.items()}
        for part in list(parts):
            self.router.parts.set(part, clamped, pin=pin)
            self._changed.setdefault(part, set()).update(values)

    def restore(self, defaults: dict[str, Value], parts: Iterable[int] | None = None) -> None:
        """Set these defaults, on some parts or on all, only where this port changed the value."""
        for part in list(self._changed if parts is None else parts):
            changed = self._changed.get(part, ())
            self.set([part], {name: value for name, value in defaults.items() if name in changed})
            self._changed[part].difference_update(defaults)

    def apply_tuning(self, channel: int) -> None:
        """Detune a channel's parts by the sum of the channel's tuning and the master tuning."""
        channel_semitones = sum(self.channels[channel].tuning_semitones.values())
        semitones = channel_semitones + sum(self.master.tuning_semitones.values())
        self.set(self.parts_on_channel(channel), {"detune_semitones": semitones})

    def retune_keys(self, parts: Iterable[int], semitones: dict[int, float]) -> None:
        """Offset single keys on these parts. `semitones` gives the offset of each key."""
        for part in parts:
            self.router.commands.send(
                [Event(event_types.RETUNE, part, key, offset) for key, offset in semitones.items()]
            )
            self._retuned_parts.add(part)

    def clear_channel(self, channel: int) -> None:
        """Release a channel's keys and pedals, and return its controllers to their defaults."""
        state = self.channels[channel]
        self.keyboard.all_notes_off([channel])
        parts = {*state.lift_pedals(), *self.router.parts_on_channel(self._name, channel)}
        self.restore(CONTROLLER_DEFAULTS, parts)
        state.reset_expression()

    def clear_all_channels(self) -> None:
        """Release all of the port's keys and pedals, and return its controllers to defaults."""
        for channel in CHANNELS:
            self.clear_channel(channel)
        self.restore(CONTROLLER_DEFAULTS)

    def reset(self) -> None:
        """Clear all channels, and undo the port's tunings, volumes, pans and pinned values."""
        self.clear_all_channels()
        self.restore({"detune_semitones": 0.0, "volume": 1.0, "balance": 0.0})
        for part in self._changed:
            self.router.parts.unpin(part)
        self.channels[:] = [Channel() for _ in CHANNELS]  # The keyboard shares this list.
        self.master = Channel()
        self.retune_keys(list(self._retuned_parts), dict.fromkeys(range(KEY_COUNT), 0.0))
        self._retuned_parts.clear()
