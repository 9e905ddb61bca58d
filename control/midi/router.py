"""What all MIDI ports share: which parts listen to them, the knobs and the programs."""

import itertools
from collections.abc import Callable

from ...engine import Engine
from ...engine.engine import commands_of, parts_of
from ...patches.parameters import PARTS
from ...patches.values import ANY, OWN
from ..programs import Programs
from .cc_map import ControllerMap
from .mpe_zones import ZONE_LAYOUTS


class MidiRouter:
    """`mpe` names the zones that each port starts with. A file's controllers are not `live`."""

    def __init__(
        self,
        engine: Engine,
        programs: Programs | None = None,
        mpe: str | None = None,
        live: bool = True,
    ) -> None:
        self.link, self.parts = commands_of(engine), parts_of(engine)
        self.programs = programs or Programs(engine)
        self.cc_map = ControllerMap(self.parts, soft=live)
        self.zones = ZONE_LAYOUTS[mpe] if mpe else (0, 0)
        self.next_port: Callable[[], int] = itertools.count().__next__

    def parts_on_channel(self, port: str, channel: int) -> list[int]:
        """The parts that a channel plays. `port` is in lower case."""
        heard = (channel + 1, ANY)
        return [
            part
            for part, values in zip(range(PARTS), self.parts.values, strict=True)
            if (
                part == channel
                if values["midi_channel"] == OWN
                else values["midi_channel"] in heard
            )
            and (values["midi_port"] == ANY or str(values["midi_port"]) in port)
        ]

    def takes(self, part: int, key: int, velocity: int) -> bool:
        values = self.parts.values[part]
        keys, velocities = (
            (round(float(values[f"lowest_{of}"])), round(float(values[f"highest_{of}"])))
            for of in ("key", "velocity")
        )
        return keys[0] <= key <= keys[1] and velocities[0] <= velocity <= velocities[1]
