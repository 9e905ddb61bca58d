"""Controllers that a patch maps to its parameters, and learning new ones."""

from collections.abc import Callable

from ...base.errors import VaparError
from ...engine.parts import PEDALS, Parts
from ...patches import parameters, routes
from ...patches.parameters import PARTS
from ...patches.patch import PatchChange
from ...patches.routes import Route
from ...patches.values import Choice, Value

_NEAR = 1.5 / 127  # of a knob's travel
_UNLEARNED = ("cc_64", "cc_66", "cc_67")  # a foot on a pedal is seldom meant


class ControllerMap:
    """With `soft`, a knob does nothing until it meets its parameter, so that nothing jumps."""

    def __init__(self, parts: Parts, soft: bool) -> None:
        # For each part that waits: its mapping but for the source, and whom to tell.
        self.learning: dict[int, tuple[dict[str, object], Callable[[Route], None]]] = {}
        # A mapped pedal must lift, though the patch that mapped it has gone.
        self._pedals: dict[tuple[int, str], Route] = {}
        self._parts, self._soft = parts, soft
        self._positions: list[dict[str, float]] = [{} for _ in range(PARTS)]
        self._written: list[dict[tuple[str, str], Value]] = [{} for _ in range(PARTS)]

    def learn(
        self, part: int, name: str, ends: list[object] | None, confirm: Callable[[Route], None]
    ) -> None:
        """Map the next controller that moves, in place of the parameter's and its own mappings."""
        wanted: dict[str, object] = {"to": name, "range": ends}
        routes.read_mapping({"from": "cc_1", **wanted})
        if len(self._parts.patches[part].controllers) >= routes.MAX_ROUTES:
            raise VaparError(f"a patch holds {routes.MAX_ROUTES} mappings; forget one first")
        self.learning[part] = wanted, confirm

    def forget(self, part: int, name: str) -> None:
        target = parameters.find(name).name
        self._keep(part, [m for m in self._parts.patches[part].controllers if m.target != target])

    def _keep(self, part: int, mappings: list[Route]) -> None:
        self._parts.apply_change(part, PatchChange({"controllers": tuple(mappings)}))

    def turn(self, part: int, source: str, position: float) -> bool:
        """Tells whether the controller is mapped, which takes away its usual meaning."""
        if part in self.learning and source not in _UNLEARNED:
            wanted, confirm = self.learning.pop(part)
            new = routes.read_mapping({"from": source, **wanted})
            old = self._parts.patches[part].controllers
            self._keep(
                part, [*(m for m in old if m.source != source and m.target != new.target), new]
            )
            confirm(new)
        last = self._positions[part].get(source, position)
        self._positions[part][source] = position
        mappings = [m for m in self._parts.patches[part].controllers if m.source == source]
        down = self._pedals.pop((part, source), None)
        for mapping in [down, *mappings] if down else mappings:
            parameter = parameters.find(mapping.target)
            if not parameter.continuous or self._has_met(part, mapping, last, position):
                value: Value = mapping.value_at(position)
                if isinstance(words := parameter.words, Choice):
                    value = words.names[min(max(round(float(value)), 0), len(words.names) - 1)]
                if (value := parameter.clamp(value)) != self._parts.values[part][parameter.name]:
                    self._parts.set(part, {parameter.name: value})
                self._written[part][mapping[:2]] = value
                if mapping.target in PEDALS and float(value) >= 0.5:
                    self._pedals[part, source] = mapping
        return bool(mappings)

    def lift_pedals(self) -> None:
        while self._pedals:
            (part, _), mapping = self._pedals.popitem()
            self._parts.set(part, {mapping.target: 0.0})

    def _has_met(self, part: int, mapping: Route, last: float, position: float) -> bool:
        value = self._parts.values[part][mapping.target]
        if not self._soft or mapping.takeover == "jump":
            return True
        if self._written[part].get(mapping[:2]) == value:
            return True
        # A value beyond the knob's range is met at the nearer end.
        lowest, highest = sorted((mapping.low, mapping.high))
        swept = max(min(last, position) - _NEAR, 0), min(max(last, position) + _NEAR, 1)
        least, most = sorted(map(mapping.value_at, swept))
        return least - 1e-9 <= min(max(float(value), lowest), highest) <= most + 1e-9
