"""What all MIDI ports of an engine share outside the core: programs and MIDI learn."""

from ...engine import Engine
from ...engine.core.midi import routing
from ...engine.engine import commands_of, parts_of
from ...engine.midi_input import MidiPort, is_named
from ...patches.values import CHANNEL_CODES
from ..programs import Programs
from .learn import MidiLearner


class MidiRouter:
    """Opens an engine's MIDI ports, and tells which parts they play.

    `mpe` names the zone layout that each port starts with. `soft_takeover` suits a player's
    controllers, and not a file's.
    """

    def __init__(
        self,
        engine: Engine,
        programs: Programs | None = None,
        mpe: str | None = None,
        soft_takeover: bool = True,
    ) -> None:
        self.engine, self.commands, self.parts = engine, commands_of(engine), parts_of(engine)
        self.programs, self.learner = programs or Programs(engine), MidiLearner(self.parts)
        self.parts.midi_input().state.has_soft_takeover = soft_takeover
        self._initial_zones = routing.ZONE_LAYOUTS[mpe] if mpe else (0, 0)

    def open_port(self, name: str) -> MidiPort:
        """Return a new port of the core."""
        return self.parts.open_midi_port(name, self._initial_zones)

    def parts_on_channel(self, port: MidiPort, channel: int) -> list[int]:
        """Return the parts that a port's channel plays. A member channel plays its manager's."""
        manager, parts = port.manager(channel), []
        for part, values in enumerate(self.parts.values):
            setting = values["midi_channel"]
            code = CHANNEL_CODES[setting] if isinstance(setting, str) else setting
            if routing.listens_to_channel(code, part, manager):
                parts += [part] if is_named(port, values["midi_port"]) else []
        return parts

    def note_range(self, part: int) -> tuple[set[int], set[int]]:
        """Return the keys and the velocities that a part plays. A tuning may leave keys out."""
        values, tuning = self.parts.values[part], self.parts.patches[part].tuning
        keys, velocities = (
            {n for n in range(128) if routing.is_within(n, *limits)}
            for name in ("key", "velocity")
            for limits in [(float(values[f"lowest_{name}"]), float(values[f"highest_{name}"]))]
        )
        if tuning and values["tuning"] == "scala":
            keys = {key for key in keys if tuning.sounds[key]}
        return keys, velocities
