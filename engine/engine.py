"""`Engine`, the public Python interface to the synthesizer."""

import itertools
import numbers
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..base.errors import VaparError
from ..base.units import hz_to_midi
from ..patches import parameters, saving, set_list
from ..patches.parameters import OUTPUTS, PARTS
from ..patches.patch import PatchReader
from ..patches.values import finite_float
from .command_queue import CommandQueue, Event
from .core.events import event_types
from .core.threads.decoder_jobs import MAX_VOICES
from .parts import Parts

File = str | os.PathLike[str]
RATES_HZ = (8_000, 192_000)
_MAX_DELAY_S = 1e9
# A note that ends by itself needs an id. These are far from a user's, and from those of MIDI keys.
_unused_ids = itertools.count(event_types.NO_ID + 2**32)


class Engine:
    """A synthesizer of 16 parts, which all start with `patch`. Any thread may call it.

    `patch` is a factory name, a patch file or a model file. Parts count from 1. An event acts on
    the next frame that is rendered, or `delay_s` after it. Values out of range are clamped, and
    any other mistake raises `VaparError` and changes nothing.
    """

    def __init__(
        self,
        patch: File = "violin",
        *,
        rate_hz: int = 48_000,
        voices: int = 64,
        seed: int = 0,
        channels: int = 2,
    ) -> None:
        self._rate_hz = whole_number(rate_hz, "the sample rate", *RATES_HZ)
        polyphony = whole_number(voices, "the number of voices", 1, MAX_VOICES)
        seed = whole_number(seed, "the seed", 0, 2**63 - 1)
        pairs, odd = divmod(whole_number(channels, "the number of channels", 2, 2 * OUTPUTS), 2)
        if odd:
            raise VaparError(f"channels come in pairs, so ask for {2 * pairs + 2}")
        first = PatchReader().read_patch(patch)
        self._commands = CommandQueue(self._rate_hz, polyphony, pairs, seed)
        self._parts = Parts(self._commands, first)

    @property
    def rate_hz(self) -> int:
        """The sample rate."""
        return self._rate_hz

    @property
    def latency_frames(self) -> int:
        """How many frames the limiter delays the sound by."""
        return int(self._commands.state.outputs[0].limiter.delay_frames)

    @property
    def effect_latency_frames(self) -> int:
        """The whole delay, in frames, of a part that has an effect, whether wet or dry."""
        return self.latency_frames + int(self._commands.state.effect_scratch.stft.length)

    def render(self, frames: int) -> NDArray[np.float32]:
        """Return the next block, of shape (frames, channels), within full scale."""
        frames, commands = (
            whole_number(frames, "the number of frames", 0, 2**31 - 1),
            self._commands,
        )
        out = np.empty((frames, commands.channels), np.float32)
        if commands.is_live:
            raise VaparError("a device is playing this engine, so it cannot render as well")
        commands.process(out)
        return out

    def note_on(
        self,
        pitch: float,
        velocity: float = 100,
        note_id: int | None = None,
        *,
        part: int = 1,
        delay_s: float = 0.0,
    ) -> None:
        """Start a note. `pitch` is a MIDI number with any fraction; velocity 0 ends the note."""
        self._send_note(
            event_types.NOTE_ON, finite_float(pitch, "pitch"), velocity, note_id, part, delay_s
        )

    def note_on_hz(
        self,
        hz: float,
        velocity: float = 100,
        note_id: int | None = None,
        *,
        part: int = 1,
        delay_s: float = 0.0,
    ) -> None:
        """Start a note at a frequency that no tuning changes. The rest is as for `note_on`."""
        pitch = float(hz_to_midi(max(finite_float(hz, "the frequency"), 1.0)))
        self._send_note(event_types.EXACT_NOTE_ON, pitch, velocity, note_id, part, delay_s)

    def note_off(
        self, pitch: float, note_id: int | None = None, *, part: int = 1, delay_s: float = 0.0
    ) -> None:
        """Release the note with this id. If the note or the call has no id, the pitch decides."""
        self.note_on(pitch, 0, note_id, part=part, delay_s=delay_s)

    def express(
        self,
        note_id: int,
        *,
        bend_semitones: float | None = None,
        pressure: float | None = None,
        slide: float | None = None,
        part: int = 1,
        delay_s: float = 0.0,
    ) -> None:
        """Set the expression of the note with this id, or of the next note to get the id.

        Pressure and slide run from 0 to 1.
        """
        index, subject = _part_index(part), _subject(note_id)
        if subject == event_types.NO_ID:
            raise VaparError("expression needs a note id; give the note one")
        dimensions = (
            (event_types.BEND, bend_semitones, "the bend", -128, 128),
            (event_types.PRESSURE, pressure, "pressure", 0, 1),
            (event_types.SLIDE, slide, "slide", 0, 1),
        )
        events = [
            Event(kind, index, subject, min(max(finite_float(value, what), lowest), highest))
            for kind, value, what, lowest, highest in dimensions
            if value is not None
        ]
        self._commands.send(events, self._delay_frames(delay_s))

    def set(self, name: str, value: float | str, *, part: int = 1, delay_s: float = 0.0) -> None:
        """Set a parameter, which then ramps to the value."""
        values = {name: parameters.find(name).clamp(value)}
        if name == "articulation":
            self._parts.patches[_part_index(part)].check_articulation(values[name])
        self._parts.set(_part_index(part), values, self._delay_frames(delay_s))

    def get(self, name: str, *, part: int = 1) -> float | str:
        """Return the value that a parameter was last given."""
        self._commands.wait_for_this_thread()
        return self._parts.values[_part_index(part)][parameters.find(name).name]

    def set_latent(self, position: Iterable[float], *, part: int = 1, delay_s: float = 0.0) -> None:
        """Set the first latent axes together. Values past the last axis are ignored."""
        coordinates = [finite_float(value, "a latent position") for value in position]
        pairs = zip(parameters.LATENTS, coordinates, strict=False)
        values = {name: parameters.find(name).clamp(value) for name, value in pairs}
        self._parts.set(_part_index(part), values, self._delay_frames(delay_s))

    def set_tempo(self, bpm: float, beat: float | None = None, *, delay_s: float = 0.0) -> None:
        """Set the tempo that LFOs can follow, and the present beat if one is given."""
        self._parts.set_tempo(bpm, beat, self._delay_frames(delay_s))

    def load_patch(self, patch: File, *, part: int = 1) -> None:
        """Change a part's model and parameters. Its held notes go on, in the new sound."""
        self._parts.install(_part_index(part), PatchReader().read_patch(patch))

    def save_patch(self, file: File, *, part: int = 1) -> None:
        """Write a part's patch, as it is now."""
        saving.save_patch(_absolute(file), *self._parts.snapshot()[_part_index(part)])

    def load_state(self, file: File) -> None:
        """Restore what `save_state` wrote. Held notes go on."""
        self._parts.restore(set_list.read_state(_absolute(file), PatchReader()))

    def save_state(self, file: File) -> None:
        """Write every part's patch, settings and retuned keys, and the tempo."""
        parts = self._parts
        set_list.save_state(
            _absolute(file), parts.snapshot(), parts.tempo_bpm, parts.retuned_keys()
        )

    def load_tuning(self, scl: File | None, kbm: File | None = None, *, part: int = 1) -> None:
        """Tune a part by a Scala scale, a keyboard map, or both."""
        index = _part_index(part)
        change = PatchReader().read_tuning(os.fspath(scl or ""), os.fspath(kbm or ""))
        self._parts.apply_change(index, change)

    def load_morph(self, model: File, *, part: int = 1) -> None:
        """Load the factory model or model file that `morph` and `morph_noise` move towards."""
        self._change_patch(part, "morph_model", os.fspath(model))

    def load_effect(self, model: File | None, *, part: int = 1) -> None:
        """Put a part through a factory effect or a model file. None removes its effect."""
        self._change_patch(part, "effect", "off" if model is None else os.fspath(model))

    def set_contour(self, semitones: Iterable[float], seconds: float, *, part: int = 1) -> None:
        """Set the gamaka to these distances from the key, evenly spaced over `seconds`."""
        self._change_patch(part, "contour", {"points": semitones, "seconds": seconds})

    def load_contour(self, file: File, *, part: int = 1) -> None:
        """Set the gamaka to the pitch of a recording, or of a table of seconds and hertz."""
        self._change_patch(part, "contour", os.fspath(file))

    def set_path(
        self, positions: Iterable[Iterable[float]], seconds: float, *, part: int = 1
    ) -> None:
        """Have each note follow these latent offsets, evenly spaced over `seconds`."""
        self._change_patch(part, "path", {"points": positions, "seconds": seconds})

    def load_path(self, file: File, *, part: int = 1) -> None:
        """Have each note follow the latent path that a recording's timbre takes."""
        self._change_patch(part, "path", os.fspath(file))

    def panic(self, *, part: int | None = None, delay_s: float = 0.0) -> None:
        """Silence one part, or all: cut the notes, cancel delayed ones and lift the pedals."""
        self._parts.panic(None if part is None else _part_index(part), self._delay_frames(delay_s))

    def status(self) -> dict[str, int | float]:
        """Return the engine's counters, by name.

        `voices` is how many sound, `load` is the callback's time as a fraction of real time,
        `xruns` counts the device's dropouts, `late` counts envelopes that were decoded late, and
        `faults` counts voices that were ended because they gave NaN or infinity.
        `overruns` counts a device's blocks whose own CPU time was longer than the block, and
        `peak_load` is the most that any took, as a fraction of the block.
        """
        state = self._commands.state
        return {
            "voices": int(state.voice_count),
            "xruns": int(state.xruns),
            "load": float(state.load),
            "late": int(state.late_jobs),
            "faults": int(state.faults),
            "overruns": int(state.overruns),
            "peak_load": float(state.peak_load),
        }

    def _delay_frames(self, delay_s: float) -> int:
        """Return a delay in frames. A negative delay counts as none."""
        delay_s = min(max(finite_float(delay_s, "the delay"), 0), _MAX_DELAY_S)
        return round(delay_s * self._rate_hz)

    def _send_note(
        self, kind: int, key: float, velocity: float, note_id: int | None, part: int, delay_s: float
    ) -> None:
        """Send a note-on of this event type, or a note-off if the velocity is 0 or less."""
        velocity = finite_float(velocity, "velocity")
        kind = kind if velocity > 0 else event_types.NOTE_OFF
        event = _note_event(kind, _part_index(part), _subject(note_id), key, velocity)
        self._commands.send([event], self._delay_frames(delay_s), ends=velocity <= 0)

    def _change_patch(self, part: int, key: str, value: object) -> None:
        """Give one key of a part's patch a new value, as a patch file would write it."""
        index = _part_index(part)
        change = PatchReader().read_change(key, value, self._parts.patches[index])
        self._parts.apply_change(index, change)


def play_note(
    engine: Engine,
    pitch: float,
    velocity: float,
    seconds: float,
    note_id: int | None = None,
    *,
    part: int = 1,
) -> None:
    """Start a note whose key lifts by itself after `seconds`. It serves OSC, and is not public."""
    key, velocity = finite_float(pitch, "pitch"), finite_float(velocity, "velocity")
    seconds = min(max(finite_float(seconds, "the length in seconds"), 0.0), _MAX_DELAY_S)
    index, subject = _part_index(part), next(_unused_ids) if note_id is None else _subject(note_id)
    if velocity > 0:
        note = _note_event(event_types.NOTE_ON, index, subject, key, velocity)
        commands_of(engine).send([Event(event_types.NOTE_LENGTH, index, value=seconds), note])


def _note_event(kind: int, part_index: int, subject: int, key: float, velocity: float) -> Event:
    """Return a note's event, with its key and its velocity within range."""
    return Event(
        kind, part_index, subject, min(max(key, 0.0), 127.0), min(max(velocity, 1e-3), 127)
    )


def commands_of(engine: Engine) -> CommandQueue:
    """Return an engine's command queue. It is for the rest of Vapar, and is not public."""
    return engine._commands


def parts_of(engine: Engine) -> Parts:
    """Return an engine's parts. They are for the rest of Vapar, and are not public."""
    return engine._parts


def whole_number(value: object, what: str, lowest: int, highest: int) -> int:
    """Return a whole number within a range as an int, or raise an error that calls it `what`."""
    if type(value) is int and lowest <= value <= highest:
        return value
    number = int(value) if isinstance(value, numbers.Integral) else finite_float(value, what)
    if number != int(number) or not lowest <= number <= highest:
        raise VaparError(f"{what} must be a whole number from {lowest} to {highest}, not {value}")
    return int(number)


def _part_index(part: int) -> int:
    """Return the index, from 0, of a part that a user counts from 1."""
    return whole_number(part, "the part", 1, PARTS) - 1


def _absolute(file: File) -> Path:
    """Return a user's file name as an absolute path, with `~` expanded."""
    return Path(os.path.expanduser(file)).absolute()


def _subject(note_id: int | None) -> int:
    """Return a user's note id, or None, as an event's subject."""
    if note_id is None:
        return event_types.NO_ID
    return whole_number(note_id, "a note id", 1 - 2**63, 2**63 - 1)
