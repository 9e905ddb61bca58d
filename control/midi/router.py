"""The routing that all MIDI ports share: channels to parts, controller mappings and programs."""

import itertools
from collections.abc import Callable

from ...engine import Engine
from ...engine.engine import commands_of, parts_of
from ...patches.values import ANY, OWN
from ..programs import Programs
from .cc_map import ControllerMap
from .mpe_zones import ZONE_LAYOUTS


class MidiRouter:
    """Decides which parts of one engine a MIDI message plays.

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
        self.commands, self.parts = commands_of(engine), parts_of(engine)
        self.programs = programs or Programs(engine)
        self.cc_map = ControllerMap(self.parts, soft_takeover=soft_takeover)
        self.initial_zones = ZONE_LAYOUTS[mpe] if mpe else (0, 0)
        self.next_port_number: Callable[[], int] = itertools.count().__next__

    def parts_on_channel(self, port_name: str, channel: int) -> list[int]:
        """Return the parts that listen to a channel of a port. `port_name` is in lower case."""
        parts = []
        for part, values in enumerate(self.parts.values):
            part_channel = part + 1 if values["midi_channel"] == OWN else values["midi_channel"]
            if part_channel in (channel + 1, ANY) and (
                values["midi_port"] == ANY or str(values["midi_port"]) in port_name
            ):
                parts.append(part)
        return parts

    def is_in_range(self, part: int, key: int, velocity: int) -> bool:
        """Return whether a note lies within a part's key range and velocity range."""
        values = self.parts.values[part]

        def limit(name: str) -> int:
            return round(float(values[name]))

        is_key_in_range = limit("lowest_key") <= key <= limit("highest_key")
        return is_key_in_range and limit("lowest_velocity") <= velocity <= limit("highest_velocity")
