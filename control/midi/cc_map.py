"""Mappings from MIDI controllers to a patch's parameters, with soft takeover and MIDI learn.

A controller is named by its source, such as "cc_21" or "nrpn_130". Its position runs from 0 to 1.
"""

from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import VaparError
from ...engine.parts import PEDALS, Parts
from ...patches import parameters, routes
from ...patches.parameters import PARTS
from ...patches.patch import PatchChange
from ...patches.routes import Route
from ...patches.values import Choice, Value

_TAKEOVER_TOLERANCE = 1.5 / 127  # as a fraction of a controller's travel
# MIDI learn ignores the three pedals, because a player seldom means to map one.
_NEVER_LEARNED = ("cc_64", "cc_66", "cc_67")


class LearnRequest(NamedTuple):
    """A parameter that waits for a controller to move."""

    fields: dict[str, object]  # the mapping as a patch file writes it, without its source
    on_learned: Callable[[Route], None]


class ControllerMap:
    """Applies each part's controller mappings.

    With `soft_takeover`, a controller does nothing until it reaches its parameter's present value,
    so that the parameter does not jump.
    """

    def __init__(self, parts: Parts, soft_takeover: bool) -> None:
        self.learning: dict[int, LearnRequest] = {}  # by part
        # These are kept by part and source, so that a pedal lifts even after its patch is replaced.
        self._pedals_down: dict[tuple[int, str], Route] = {}
        self._parts, self._soft_takeover = parts, soft_takeover
        self._positions: list[dict[str, float]] = [{} for _ in range(PARTS)]  # by source
        # For each part, this holds the value that each (source, target) mapping last set.
        self._last_values: list[dict[tuple[str, str], Value]] = [{} for _ in range(PARTS)]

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
        self.learning[part] = LearnRequest(fields, on_learned)

    def forget(self, part: int, name: str) -> None:
        """Remove a part's mappings to the parameter `name`."""
        target = parameters.find(name).name
        mappings = self._parts.patches[part].controllers
        self._set_mappings(part, [mapping for mapping in mappings if mapping.target != target])

    def handle(self, part: int, source: str, position: float) -> bool:
        """Apply a controller's move. Return True if it is mapped, and so has no default action."""
        if part in self.learning and source not in _NEVER_LEARNED:
            self._finish_learning(part, source)
        previous = self._positions[part].get(source, position)
        self._positions[part][source] = position
        mappings = [m for m in self._parts.patches[part].controllers if m.source == source]
        pedal = self._pedals_down.pop((part, source), None)
        for mapping in [pedal, *mappings] if pedal else mappings:
            is_continuous = parameters.find(mapping.target).continuous
            if not is_continuous or self._has_taken_over(part, mapping, previous, position):
                self._apply(part, mapping, position)
        return bool(mappings)

    def lift_pedals(self) -> None:
        """Lift every pedal that a mapped controller holds down, on all parts."""
        while self._pedals_down:
            (part, _), mapping = self._pedals_down.popitem()
            self._parts.set(part, {mapping.target: 0.0})

    def _set_mappings(self, part: int, mappings: list[Route]) -> None:
        """Replace the mappings in a part's patch."""
        self._parts.apply_change(part, PatchChange({"controllers": tuple(mappings)}))

    def _finish_learning(self, part: int, source: str) -> None:
        """Map the controller `source` to the parameter that the part is waiting with."""
        request = self.learning.pop(part)
        new = routes.read_mapping({"from": source, **request.fields})
        old = self._parts.patches[part].controllers
        others = [m for m in old if m.source != source and m.target != new.target]
        self._set_mappings(part, [*others, new])
        request.on_learned(new)

    def _apply(self, part: int, mapping: Route, position: float) -> None:
        """Set a mapping's parameter to the value, or the named choice, at this position."""
        parameter = parameters.find(mapping.target)
        value: Value = mapping.value_at(position)
        if isinstance(choice := parameter.words, Choice):
            value = choice.names[min(max(round(float(value)), 0), len(choice.names) - 1)]
        if (value := parameter.clamp(value)) != self._parts.values[part][parameter.name]:
            self._parts.set(part, {parameter.name: value})
        self._last_values[part][mapping.source, mapping.target] = value
        if mapping.target in PEDALS and float(value) >= 0.5:
            self._pedals_down[part, mapping.source] = mapping

    def _has_taken_over(self, part: int, mapping: Route, previous: float, position: float) -> bool:
        """Return whether a controller that moved from `previous` may set its parameter.

        It may if it set the present value itself, or if this move passed over that value.
        """
        value = self._parts.values[part][mapping.target]
        if not self._soft_takeover or mapping.takeover == "jump":
            return True
        if self._last_values[part].get((mapping.source, mapping.target)) == value:
            return True
        # A value outside the mapping's range is picked up at the nearer end.
        lowest, highest = sorted((mapping.low, mapping.high))
        reachable = min(max(float(value), lowest), highest)
        start = max(min(previous, position) - _TAKEOVER_TOLERANCE, 0)
        end = min(max(previous, position) + _TAKEOVER_TOLERANCE, 1)
        swept_low, swept_high = sorted(map(mapping.value_at, (start, end)))
        return swept_low - 1e-9 <= reachable <= swept_high + 1e-9
