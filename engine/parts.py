"""The control threads' copy of what each part holds: its patch and its parameter values."""

import dataclasses

from ..patches import parameters
from ..patches.parameters import PARTS
from ..patches.patch import Patch, PatchChange
from ..patches.set_list import Song
from ..patches.values import Value, finite_float
from . import packing
from .command_queue import CommandQueue, Event
from .core.events import event_types
from .core.state import DEFAULT_TEMPO_BPM

PEDALS = ("pedal", "sostenuto")
# A performer can load these fields of a patch one by one, while it plays.
_LOADED_SEPARATELY = ("morph_model", "effect", "contour", "path")
_MIN_BPM, _MAX_BPM = 1.0, 1_000.0


class Parts:
    """The 16 parts, counted from 0. Each change is sent to the core, and recorded here.

    Any thread may call it. Parameter values must be clamped already.
    """

    def __init__(self, commands: CommandQueue, first: Patch) -> None:
        self._commands = commands
        defaults = {p.name: p.clamp(p.default) for p in parameters.TABLE}
        self.values: list[dict[str, Value]] = [{} for _ in range(PARTS)]
        self.patches = [first] * PARTS
        self.as_loaded = [first] * PARTS  # the patches as they were read, before any change
        self.tempo_bpm = DEFAULT_TEMPO_BPM
        self.changes = 0  # This count rises whenever a part's values or patch change.
        self._pinned: list[set[str]] = [set() for _ in range(PARTS)]
        # For each parameter that was set with a time, this holds the latest such time.
        self._latest_s: list[dict[str, float]] = [{} for _ in range(PARTS)]
        for part in range(PARTS):
            self.install(part, first, defaults | first.values)

    def set(
        self, part: int, values: dict[str, Value], delay_frames: int = 0, pin: bool = False
    ) -> None:
        """Set parameters. No patch changes a pinned one, until it is set again without `pin`."""
        with self._commands.lock:
            is_pedal_up = any(float(values.get(name, 1)) < 0.5 for name in PEDALS)
            ends_notes = len(values) == 1 and is_pedal_up
            self._commands.send(_set_events(part, values), delay_frames, ends=ends_notes)
            self._remember(part, values)
            (self._pinned[part].update if pin else self._pinned[part].difference_update)(values)

    def unpin(self, part: int) -> None:
        """Return a part's pinned parameters to its patch's values."""
        with self._commands.lock:
            values, pinned = self.patches[part].values, self._pinned[part]
            self.set(part, {name: values[name] for name in pinned if name in values})

    def install(self, part: int, patch: Patch, values: dict[str, Value] | None = None) -> None:
        """Load a patch, with `values` in place of its own if they are given.

        Notes that sound change to its model. The part keeps its tuning if the patch has none.
        """
        with self._commands.lock:
            old, as_loaded = self.patches[part], patch
            if old.tuning and not patch.tuning:
                files = {key: old.files.get(key) for key in ("scl", "kbm")}
                patch = patch.with_change(PatchChange({"tuning": old.tuning}, files))
            values = patch.values if values is None else values
            values = {name: v for name, v in values.items() if name not in self._pinned[part]}
            loads = [packing.voice_load(patch), *packing.slot_loads(vars(patch))]
            latch = Event(event_types.LATCH_MODEL, part)
            self._commands.load(part, loads, [latch, *_set_events(part, values)])
            self._remember(part, values)
            self.patches[part], self.as_loaded[part] = patch, as_loaded

    def apply_edit(self, part: int, edited: Patch) -> None:
        """Apply what an edit changed in the part's file, and keep what was set while playing."""
        with self._commands.lock:
            before, playing = self.as_loaded[part], self.patches[part]
            values = {n: v for n, v in edited.values.items() if before.values.get(n) != v}
            removed = (parameters.find(name) for name in before.values if name not in edited.values)
            values |= {p.name: p.clamp(p.default) for p in removed}
            kept = [k for k in _LOADED_SEPARATELY if not (vars(before)[k] or vars(edited)[k])]
            kept += ["controllers"] if before.controllers == edited.controllers else []
            fields = {key: vars(playing)[key] for key in kept}
            change = PatchChange(fields, {key: playing.files.get(key) for key in kept})
            self.install(part, edited.with_change(change), values)
            self.as_loaded[part] = edited

    def apply_change(self, part: int, change: PatchChange) -> None:
        """Change some fields of a part's patch, such as its effect, but not its voice."""
        loads = packing.slot_loads(change.fields)
        with self._commands.lock:
            self._commands.load(part, loads, _set_events(part, change.values))
            self._remember(part, change.values)
            without_values = dataclasses.replace(change, values={})
            self.patches[part] = self.patches[part].with_change(without_values)

    def restore(self, state: Song) -> None:
        """Load the patches and the tempo of a saved state, all on one frame."""
        packing.prepare(state.parts.values())
        with self._commands.batch():
            for part, patch in state.parts.items():
                self._pinned[part].clear()
                self.install(part, patch)
            if state.tempo_bpm is not None:
                self.set_tempo(state.tempo_bpm)

    def snapshot(self) -> list[tuple[Patch, dict[str, Value]]]:
        """Return each part's patch, and a copy of its present values."""
        with self._commands.lock:
            return list(zip(self.patches, map(dict, self.values), strict=True))

    def set_tempo(self, bpm: float, beat: float | None = None, delay_frames: int = 0) -> None:
        """Set the tempo, and the present beat if one is given."""
        bpm = min(max(finite_float(bpm, "the tempo"), _MIN_BPM), _MAX_BPM)
        events = [Event(event_types.TEMPO, value=bpm)]
        if beat is not None:
            beat = min(max(finite_float(beat, "the beat"), 0), 1e9)
            events.append(Event(event_types.BEAT, value=beat))
        with self._commands.lock:
            self._commands.send(events, delay_frames)
            self.tempo_bpm = bpm

    def panic(self, part: int | None, delay_frames: int = 0) -> None:
        """Silence one part, or all for None, and lift the pedals."""
        with self._commands.lock:
            addressed = event_types.EVERY_PART if part is None else part
            self._commands.send([Event(event_types.PANIC, addressed)], delay_frames, ends=True)
            self.changes += 1
            for values in self.values if part is None else [self.values[part]]:
                values.update(dict.fromkeys(PEDALS, 0.0))

    def _remember(self, part: int, values: dict[str, Value]) -> None:
        """Record values that were sent. Of two timed values, the one that acts later is kept."""
        self.changes += 1
        if (time_s := self._commands.time_s) is not None:
            latest_s = self._latest_s[part]
            values = {name: v for name, v in values.items() if latest_s.get(name, 0) <= time_s}
            latest_s.update(dict.fromkeys(values, time_s))
        self.values[part].update(values)


def _set_events(part: int, values: dict[str, Value]) -> list[Event]:
    """Return the events that set these parameters of a part."""
    return [
        Event(event_types.SET, part, index, number)
        for name, value in values.items()
        for index, number in parameters.core_values(name, value).items()
    ]
