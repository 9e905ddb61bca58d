"""MIDI learn: adding a mapping to a patch for the next controller that moves."""

from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import VaparError
from ...engine.command_queue import Event
from ...engine.core.events import event_types
from ...engine.core.midi import mappings
from ...engine.parts import Parts
from ...patches import parameters, routes
from ...patches.patch import PatchChange
from ...patches.routes import Route


class LearnRequest(NamedTuple):
    """A parameter that waits for a controller to move."""

    fields: dict[str, object]  # the mapping as a patch file writes it, without its source
    on_learned: Callable[[Route], None]


class MidiLearner:
    """Adds and removes each part's controller mappings. The core catches the controller."""

    def __init__(self, parts: Parts) -> None:
        self.requests: dict[int, LearnRequest] = {}  # by part
        self._parts, self._midi = parts, parts.midi_input()

    def learn(
        self,
        part: int,
        name: str,
        value_range: list[object] | None,
        on_learned: Callable[[Route], None],
    ) -> None:
        """Map the next controller that moves to the parameter `name`, then call `on_learned`.

        The new mapping replaces any other from that controller or to that parameter.
        """
        fields: dict[str, object] = {"to": name, "range": value_range}
        routes.read_mapping({"from": "cc_1", **fields})  # This raises now if a field is invalid.
        if len(self._parts.patches[part].controllers) >= routes.MAX_ROUTES:
            raise VaparError(f"a patch holds {routes.MAX_ROUTES} mappings; forget one first")
        with self._midi.commands.lock:
            self._midi.send([Event(event_types.LEARN, 0, part, 1)])
            self.requests[part] = LearnRequest(fields, on_learned)

    def cancel(self, part: int) -> None:
        """Stop waiting for a controller on a part."""
        with self._midi.commands.lock:
            self._midi.send([Event(event_types.LEARN, 0, part, 0)])
            self.requests.pop(part, None)

    def forget(self, part: int, name: str) -> None:
        """Remove a part's mappings to the parameter `name`."""
        target = parameters.find(name).name
        old = self._parts.patches[part].controllers
        self._set_mappings(part, [mapping for mapping in old if mapping.target != target])

    def collect(self) -> bool:
        """Map each controller that the core has caught, and return whether there was any.

        While a part is learning, this waits until the core has handled the caller's messages.
        """
        if not self.requests:
            return False
        self._midi.commands.wait_for_this_thread()
        with self._midi.commands.lock:
            sources = self._midi.state.mappings["learned_source"]
            caught = {part: int(sources[part]) for part in self.requests if sources[part]}
            for part, source in caught.items():
                request = self.requests.pop(part)
                new = routes.read_mapping({"from": mappings.source_name(source), **request.fields})
                old = self._parts.patches[part].controllers
                others = [m for m in old if m.source != new.source and m.target != new.target]
                self._set_mappings(part, [*others, new])
                request.on_learned(new)
        return bool(caught)

    def _set_mappings(self, part: int, new: list[Route]) -> None:
        """Replace the mappings in a part's patch."""
        self._parts.apply_change(part, PatchChange({"controllers": tuple(new)}))
