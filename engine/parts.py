"""What each part has been given, kept on the control threads' side. Parts count from 0 here."""

import dataclasses

from ..patches import parameters
from ..patches.parameters import PARTS
from ..patches.patch import Patch, PatchChange
from ..patches.set_list import Song
from ..patches.values import Value, finite_float
from . import packing
from .command_queue import CommandQueue, Event
from .core.events import event_queue
from .core.state import DEFAULT_TEMPO_BPM

PEDALS = ("pedal", "sostenuto")
_AMENDABLE = ("morph_model", "effect", "contour", "path")
_TEMPOS_BPM = 1.0, 1_000.0


class Parts:
    """Any thread may call it. Values must be clamped already."""

    def __init__(self, link: CommandQueue, first: Patch) -> None:
        self._link = link
        defaults = {p.name: p.clamp(p.default) for p in parameters.TABLE}
        self.values: list[dict[str, Value]] = [{} for _ in range(PARTS)]
        self.patches = [first] * PARTS
        self.as_loaded = [first] * PARTS  # as they were read, before any amendment
        self.tempo_bpm = DEFAULT_TEMPO_BPM
        self.changes = 0  # it rises with any change to the above
        self._pinned: list[set[str]] = [set() for _ in range(PARTS)]
        self._latest_s: list[dict[str, float]] = [{} for _ in range(PARTS)]
        for part in range(PARTS):
            self.install(part, first, defaults | first.values)

    def set(
        self, part: int, values: dict[str, Value], delay_frames: int = 0, pin: bool = False
    ) -> None:
        """No patch changes a value that is pinned, until it is set without a pin."""
        with self._link.lock:
            lifts = len(values) == 1 and any(float(values.get(name, 1)) < 0.5 for name in PEDALS)
            self._link.send(_settings(part, values), delay_frames, ends=lifts)
            self._record(part, values)
            (self._pinned[part].update if pin else self._pinned[part].difference_update)(values)

    def unpin(self, part: int) -> None:
        """Go back to the patch's own values."""
        with self._link.lock:
            own, pinned = self.patches[part].values, self._pinned[part]
            self.set(part, {name: own[name] for name in pinned if name in own})

    def _record(self, part: int, values: dict[str, Value]) -> None:
        """Of two timed values, the later stands, whichever came first."""
        self.changes += 1
        if (time_s := self._link.time_s) is not None:
            latest_s = self._latest_s[part]
            values = {name: v for name, v in values.items() if latest_s.get(name, 0) <= time_s}
            latest_s.update(dict.fromkeys(values, time_s))
        self.values[part].update(values)

    def install(self, part: int, patch: Patch, values: dict[str, Value] | None = None) -> None:
        """With the patch's values, or else with these. A tuning stays until another comes."""
        with self._link.lock:
            old, origin = self.patches[part], patch
            if old.tuning and not patch.tuning:
                files = {key: old.files.get(key) for key in ("scl", "kbm")}
                patch = patch.with_change(PatchChange({"tuning": old.tuning}, files))
            values = patch.values if values is None else values
            values = {name: v for name, v in values.items() if name not in self._pinned[part]}
            self._link.load(part, packing.slots(vars(patch)), _settings(part, values))
            self._record(part, values)
            self.patches[part], self.as_loaded[part] = patch, origin

    def apply_edit(self, part: int, edited: Patch) -> None:
        """Take what an edit has changed in the part's file, and keep what was set while playing."""
        with self._link.lock:
            origin, now = self.as_loaded[part], self.patches[part]
            values = {n: v for n, v in edited.values.items() if origin.values.get(n) != v}
            gone = (parameters.find(name) for name in origin.values if name not in edited.values)
            values |= {p.name: p.clamp(p.default) for p in gone}
            kept = [key for key in _AMENDABLE if not (vars(origin)[key] or vars(edited)[key])]
            kept += ["controllers"] if origin.controllers == edited.controllers else []
            fields = {key: vars(now)[key] for key in kept}
            change = PatchChange(fields, {key: now.files.get(key) for key in kept})
            self.install(part, edited.with_change(change), values)
            self.as_loaded[part] = edited

    def apply_change(self, part: int, change: PatchChange) -> None:
        slots = packing.slots(change.fields)
        with self._link.lock:
            self._link.load(part, slots, _settings(part, change.values))
            self._record(part, change.values)
            self.patches[part] = self.patches[part].with_change(
                dataclasses.replace(change, values={})
            )

    def restore(self, state: Song) -> None:
        packing.prepare(state.parts.values())
        with self._link.batch():
            for part, patch in state.parts.items():
                self._pinned[part].clear()
                self.install(part, patch)
            if state.tempo_bpm is not None:
                self.set_tempo(state.tempo_bpm)

    def snapshot(self) -> list[tuple[Patch, dict[str, Value]]]:
        with self._link.lock:
            return list(zip(self.patches, map(dict, self.values), strict=True))

    def set_tempo(self, bpm: float, beat: float | None = None, delay_frames: int = 0) -> None:
        bpm = min(max(finite_float(bpm, "the tempo"), _TEMPOS_BPM[0]), _TEMPOS_BPM[1])
        batch = [Event(event_queue.TEMPO, value=bpm)]
        if beat is not None:
            batch.append(
                Event(event_queue.BEAT, value=min(max(finite_float(beat, "the beat"), 0), 1e9))
            )
        with self._link.lock:
            self._link.send(batch, delay_frames)
            self.tempo_bpm = bpm

    def panic(self, part: int | None, delay_frames: int = 0) -> None:
        with self._link.lock:
            which = event_queue.EVERY_PART if part is None else part
            self._link.send([Event(event_queue.PANIC, which)], delay_frames, ends=True)
            self.changes += 1
            for values in self.values if part is None else [self.values[part]]:
                values.update(dict.fromkeys(PEDALS, 0.0))


def _settings(part: int, values: dict[str, Value]) -> list[Event]:
    return [
        Event(event_queue.SET, part, index, number)
        for name, value in values.items()
        for index, number in parameters.core_values(name, value).items()
    ]
