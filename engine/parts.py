"""The control threads' copy of what each part holds: its patch and its parameter values."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..patches import parameters
from ..patches.parameters import PARTS
from ..patches.patch import Patch, PatchChange
from ..patches.scala import KEY_COUNT
from ..patches.set_list import Song
from ..patches.values import ANY, Choice, Value, finite_float
from . import packing
from .command_queue import CommandQueue, Event
from .core import control_calls
from .core.events import event_types
from .core.state import DEFAULT_TEMPO_BPM
from .midi_input import MidiInput, MidiPort

PEDALS = ("pedal", "sostenuto")
# A performer can load these fields of a patch one by one, while it plays.
_LOADED_SEPARATELY = ("morph_model", "effect", "contour", "path")
_MIN_BPM, _MAX_BPM = 1.0, 1_000.0


class Parts:
    """The 16 parts, counted from 0. Each change is sent to the core, and recorded here.

    What MIDI sets in the core is copied from there whenever the values are read. Any thread may
    call it. Parameter values must be clamped already.
    """

    def __init__(self, commands: CommandQueue, first: Patch) -> None:
        self._commands = commands
        defaults = {p.name: p.clamp(p.default) for p in parameters.TABLE}
        self._values: list[dict[str, Value]] = [{} for _ in range(PARTS)]
        self.patches = [first] * PARTS
        self.as_loaded = [first] * PARTS  # the patches as they were read, before any change
        self._tempo_bpm, self._changes = DEFAULT_TEMPO_BPM, 0
        # For each parameter that was set with a time, this holds the latest such time.
        self._latest_s: list[dict[str, float]] = [{} for _ in range(PARTS)]
        self._midi: MidiInput | None = None
        # For each parameter, this holds how many events had been sent once it was last set here.
        self._sent_counts: list[dict[str, int]] = [{} for _ in range(PARTS)]
        self._seen_stamps, self._new_stamps = np.zeros((2, PARTS), np.int64)
        self._seen_stamp_sum = self._seen_clock_count = 0
        for part in range(PARTS):
            self.install(part, first, defaults | first.values)

    @property
    def values(self) -> list[dict[str, Value]]:
        """Each part's parameter values, by name. Do not change them."""
        self._copy_from_core()
        return self._values

    @property
    def changes(self) -> int:
        """A count that rises whenever a part's values or patch change."""
        self._copy_from_core()
        return self._changes

    @property
    def tempo_bpm(self) -> float:
        """The tempo that was last set, or that a MIDI clock gave."""
        self._copy_from_core()
        return self._tempo_bpm

    def midi_input(self) -> MidiInput:
        """Return the engine's MIDI input. The first call compiles the core's MIDI handler."""
        with self._commands.lock:
            self._midi = self._midi or MidiInput(self._commands)
            return self._midi

    def open_midi_port(self, name: str, zones: tuple[int, int]) -> MidiPort:
        """Return a new port, and tell the parts that choose their ports whether it is theirs."""
        with self._commands.batch():
            port = self.midi_input().open_port(name, zones)
            for part, values in enumerate(self._values):
                if values["midi_port"] != ANY:
                    self.set(part, {"midi_port": values["midi_port"]})
            return port

    def set(self, part: int, values: dict[str, Value], delay_frames: int = 0) -> None:
        """Set parameters."""
        with self._commands.lock:
            is_pedal_up = any(float(values.get(name, 1)) < 0.5 for name in PEDALS)
            ends_notes = len(values) == 1 and is_pedal_up
            self._copy_from_core()
            self._commands.send(self._set_events(part, values), delay_frames, ends=ends_notes)
            self._remember(part, values)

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
            loads = [packing.voice_load(patch), *packing.slot_loads(vars(patch))]
            events = self._set_events(part, values, event_types.BY_PATCH)
            self._copy_from_core()
            self._commands.load(part, loads, [Event(event_types.LATCH_MODEL, part), *events])
            # The core keeps what MIDI has pinned, such as a controller's bend range.
            is_pinned, index = self._commands.state.parts[part].is_pinned, parameters.INDEX
            self._remember(part, {n: v for n, v in values.items() if not is_pinned[index[n]]})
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
            self._copy_from_core()
            self._commands.load(part, loads, self._set_events(part, change.values))
            self._remember(part, change.values)
            without_values = dataclasses.replace(change, values={})
            self.patches[part] = self.patches[part].with_change(without_values)

    def restore(self, state: Song) -> None:
        """Load the patches, the retuned keys and the tempo of a saved state, all on one frame."""
        packing.prepare(state.parts.values())
        with self._commands.batch():
            for part, patch in state.parts.items():
                retuned = state.retuned_keys.get(part, {})
                events = [
                    Event(event_types.RETUNE, part, key, retuned.get(key, 0.0))
                    for key in range(KEY_COUNT)
                ]
                self._commands.send([*events, Event(event_types.UNPIN, part)])
                self.install(part, patch)
            if state.tempo_bpm is not None:
                self.set_tempo(state.tempo_bpm)
            self._commands.mark_for_this_thread()

    def snapshot(self) -> list[tuple[Patch, dict[str, Value]]]:
        """Return each part's patch, and a copy of its present values."""
        self._commands.wait_for_this_thread()
        with self._commands.lock:
            return list(zip(self.patches, map(dict, self.values), strict=True))

    def retuned_keys(self) -> dict[int, Mapping[int, float]]:
        """Return the keys that MIDI has retuned, by part, each with its offset in semitones."""
        self._commands.wait_for_this_thread()
        table = self._commands.state.parts["retuned"].tolist()
        return {
            part: {key: semitones for key, semitones in enumerate(row) if semitones}
            for part, row in enumerate(table)
            if any(row)
        }

    def set_tempo(self, bpm: float, beat: float | None = None, delay_frames: int = 0) -> None:
        """Set the tempo, and the present beat if one is given."""
        bpm = min(max(finite_float(bpm, "the tempo"), _MIN_BPM), _MAX_BPM)
        events = [Event(event_types.TEMPO, value=bpm)]
        if beat is not None:
            beat = min(max(finite_float(beat, "the beat"), 0), 1e9)
            events.append(Event(event_types.BEAT, value=beat))
        with self._commands.lock:
            self._copy_from_core()
            self._commands.send(events, delay_frames)
            self._tempo_bpm = bpm

    def panic(self, part: int | None, delay_frames: int = 0) -> None:
        """Silence one part, or all for None, and lift the pedals."""
        with self._commands.lock:
            addressed = event_types.EVERY_PART if part is None else part
            self._commands.send([Event(event_types.PANIC, addressed)], delay_frames, ends=True)
            self._changes += 1
            for values in self._values if part is None else [self._values[part]]:
                values.update(dict.fromkeys(PEDALS, 0.0))

    def _remember(self, part: int, values: dict[str, Value]) -> None:
        """Record values that were sent. Of two timed values, the one that acts later is kept."""
        self._changes += 1
        self._sent_counts[part].update(dict.fromkeys(values, self._commands.sent_count))
        if (time_s := self._commands.time_s) is not None:
            latest_s = self._latest_s[part]
            values = {name: v for name, v in values.items() if latest_s.get(name, 0) <= time_s}
            latest_s.update(dict.fromkeys(values, time_s))
        self._values[part].update(values)

    def _set_events(
        self, part: int, values: dict[str, Value], origin: int = event_types.BY_USER
    ) -> list[Event]:
        """Return the events that set these parameters of a part."""
        numbers = {}
        for name, value in values.items():
            numbers.update(parameters.core_values(name, value))
        if self._midi and "midi_port" in values:
            excluded_ports = self._midi.excluded_ports(str(values["midi_port"]))
            numbers[parameters.INDEX["midi_port"]] = excluded_ports
        return [Event(event_types.SET, part, index, n, origin) for index, n in numbers.items()]

    def _copy_from_core(self) -> None:
        """Take over the values and the tempo that MIDI has set since the last call."""
        if not self._midi:
            return
        with self._commands.lock:
            self._commands.catch_up_offline()
            if (clock_count := self._midi.state.clock_count) != self._seen_clock_count:
                self._seen_clock_count = clock_count
                self._tempo_bpm = float(self._midi.state.clock_bpm)
            stamp_sum = control_calls.read_last_stamps(self._commands.address, self._new_stamps)
            if stamp_sum != self._seen_stamp_sum:
                self._seen_stamp_sum, self._changes = stamp_sum, self._changes + 1
                for part in np.flatnonzero(self._new_stamps != self._seen_stamps):
                    self._copy_part_from_core(int(part))

    def _copy_part_from_core(self, part: int) -> None:
        """Take over a part's newly stamped values.

        A value that is still on its way to the core is newer, and will be stamped in its turn.
        """
        state, handled_count = self._commands.state.parts[part], self._commands.handled_count
        for index in np.flatnonzero(state.stamps > self._seen_stamps[part]):
            parameter, number = parameters.TABLE[index], float(state.targets[index])
            if self._sent_counts[part].get(parameter.name, 0) <= handled_count:
                words = parameter.words
                value = words.names[round(number)] if isinstance(words, Choice) else number
                self._values[part][parameter.name] = value
        self._seen_stamps[part] = self._new_stamps[part]
