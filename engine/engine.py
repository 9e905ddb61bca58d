"""The engine's public face."""

import math
import numbers
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..base.errors import VaparError
from ..patches import parameters, saving, set_list
from ..patches.parameters import OUTPUTS, PARTS
from ..patches.patch import PatchReader
from ..patches.values import finite_float
from .command_queue import CommandQueue, Event
from .core.events import event_queue
from .core.threads.decoder_jobs import MAX_VOICES
from .parts import Parts

File = str | os.PathLike[str]
RATES_HZ = (8_000, 192_000)
_LONGEST_DELAY_S = 1e9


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
        self._link = CommandQueue(self._rate_hz, polyphony, pairs, seed)
        self._parts = Parts(self._link, first)

    @property
    def rate_hz(self) -> int:
        return self._rate_hz

    @property
    def latency_frames(self) -> int:
        """How long the limiter delays the sound."""
        return int(self._link.state.outputs[0].limiter.delay)

    @property
    def effect_latency_frames(self) -> int:
        """The whole delay on a part with an effect, wet or dry."""
        return self.latency_frames + int(self._link.state["effect_scratch"]["stft"]["length"])

    def render(self, frames: int) -> NDArray[np.float32]:
        """The next block, of shape (frames, channels), within full scale."""
        frames = whole_number(frames, "the number of frames", 0, 2**31 - 1)
        out = np.empty((frames, self._link.channels), np.float32)
        if self._link.is_live:
            raise VaparError("a device is playing this engine, so it cannot render as well")
        self._link.process(out)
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
        self._note(
            event_queue.NOTE_ON, finite_float(pitch, "pitch"), velocity, note_id, part, delay_s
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
        """As `note_on`, at a frequency that no tuning changes."""
        pitch = 69 + 12 * math.log2(max(finite_float(hz, "the frequency"), 1.0) / 440)
        self._note(event_queue.EXACT_NOTE_ON, pitch, velocity, note_id, part, delay_s)

    def note_off(
        self, pitch: float, note_id: int | None = None, *, part: int = 1, delay_s: float = 0.0
    ) -> None:
        """Release the note with this id. Where either has no id, the pitch decides."""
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
        """Move one note, or the next to take this id. Pressure and slide run from 0 to 1."""
        index, subject = _index(part), _id(note_id)
        if subject == event_queue.NO_ID:
            raise VaparError("expression needs a note id; give the note one")
        given = (
            (event_queue.BEND, bend_semitones, "the bend", -128, 128),
            (event_queue.PRESSURE, pressure, "pressure", 0, 1),
            (event_queue.SLIDE, slide, "slide", 0, 1),
        )
        batch = [
            Event(kind, index, subject, min(max(finite_float(value, what), lowest), highest))
            for kind, value, what, lowest, highest in given
            if value is not None
        ]
        self._link.send(batch, self._frames(delay_s))

    def set(self, name: str, value: float | str, *, part: int = 1, delay_s: float = 0.0) -> None:
        """Move a parameter."""
        values = {name: parameters.find(name).clamp(value)}
        self._parts.set(_index(part), values, self._frames(delay_s))

    def get(self, name: str, *, part: int = 1) -> float | str:
        """The value that a parameter was last given."""
        return self._parts.values[_index(part)][parameters.find(name).name]

    def set_latent(self, position: Iterable[float], *, part: int = 1, delay_s: float = 0.0) -> None:
        """Move the first latent axes together. Values past the last axis are ignored."""
        given = [finite_float(value, "a latent position") for value in position]
        pairs = zip(parameters.LATENTS, given, strict=False)
        values = {name: parameters.find(name).clamp(value) for name, value in pairs}
        self._parts.set(_index(part), values, self._frames(delay_s))

    def set_tempo(self, bpm: float, beat: float | None = None, *, delay_s: float = 0.0) -> None:
        """The tempo that LFOs can follow, and perhaps which beat it is now."""
        self._parts.set_tempo(bpm, beat, self._frames(delay_s))

    def load_patch(self, patch: File, *, part: int = 1) -> None:
        """Change a part's model and parameters. Its held notes go on, in the new sound."""
        self._parts.install(_index(part), PatchReader().read_patch(patch))

    def save_patch(self, file: File, *, part: int = 1) -> None:
        """Write a part's patch, as it is now."""
        saving.save_patch(_path(file), *self._parts.snapshot()[_index(part)])

    def load_state(self, file: File) -> None:
        """Restore what `save_state` wrote. Held notes go on."""
        self._parts.restore(set_list.read_state(_path(file), PatchReader()))

    def save_state(self, file: File) -> None:
        """Write every part's patch and settings, and the tempo."""
        set_list.save_state(_path(file), self._parts.snapshot(), self._parts.tempo_bpm)

    def load_tuning(self, scl: File | None, kbm: File | None = None, *, part: int = 1) -> None:
        """Tune a part by a Scala scale, a keyboard map, or both."""
        names = (os.fspath(file or "") for file in (scl, kbm))
        self._parts.apply_change(_index(part), PatchReader().read_tuning(*names))  # type: ignore[arg-type]

    def load_morph(self, model: File, *, part: int = 1) -> None:
        """Name the factory model or model file that `morph` and `morph_noise` lead to."""
        self._amend(part, "morph_model", os.fspath(model))

    def load_effect(self, model: File | None, *, part: int = 1) -> None:
        """Put a part through a factory effect or a model file, or with None through none."""
        self._amend(part, "effect", "off" if model is None else os.fspath(model))

    def set_contour(self, semitones: Iterable[float], seconds: float, *, part: int = 1) -> None:
        """Make this the gamaka: distances from the key, evenly spaced over so many seconds."""
        self._amend(part, "contour", {"points": semitones, "seconds": seconds})

    def load_contour(self, file: File, *, part: int = 1) -> None:
        """As `set_contour`, from a recording or a table of seconds and hertz."""
        self._amend(part, "contour", os.fspath(file))

    def set_path(
        self, positions: Iterable[Iterable[float]], seconds: float, *, part: int = 1
    ) -> None:
        """Have each note walk these latent offsets, evenly spaced over so many seconds."""
        self._amend(part, "path", {"points": positions, "seconds": seconds})

    def load_path(self, file: File, *, part: int = 1) -> None:
        """As `set_path`, with the way that a recording's timbre moves."""
        self._amend(part, "path", os.fspath(file))

    def panic(self, *, part: int | None = None, delay_s: float = 0.0) -> None:
        """Silence one part, or all: cut the notes, cancel delayed ones and lift the pedals."""
        self._parts.panic(None if part is None else _index(part), self._frames(delay_s))

    def status(self) -> dict[str, int | float]:
        """`voices` that sound, `load` as a share of real time, `xruns`, and `late` envelopes."""
        state = self._link.state
        return {
            "voices": int(state["sounding"]),
            "xruns": int(state["xruns"]),
            "load": float(state["load"]),
            "late": int(state["late"]),
        }

    def _frames(self, delay_s: float) -> int:
        return round(
            min(max(finite_float(delay_s, "the delay"), 0), _LONGEST_DELAY_S) * self._rate_hz
        )

    def _note(
        self, kind: int, key: float, velocity: float, note_id: int | None, part: int, delay_s: float
    ) -> None:
        velocity, key = min(finite_float(velocity, "velocity"), 127), min(max(key, 0.0), 127.0)
        kind = kind if velocity > 0 else event_queue.NOTE_OFF
        event = Event(kind, _index(part), _id(note_id), key, max(velocity, 1e-3))
        self._link.send([event], self._frames(delay_s), ends=velocity <= 0)

    def _amend(self, part: int, key: str, value: object) -> None:
        index = _index(part)
        self._parts.apply_change(
            index, PatchReader().read_change(key, value, self._parts.patches[index])
        )


def commands_of(engine: Engine) -> CommandQueue:
    """For the rest of Vapar, which needs more than the public interface."""
    return engine._link


def parts_of(engine: Engine) -> Parts:
    """Likewise."""
    return engine._parts


def whole_number(value: object, what: str, lowest: int, highest: int) -> int:
    if type(value) is int and lowest <= value <= highest:
        return value
    number = int(value) if isinstance(value, numbers.Integral) else finite_float(value, what)
    if number != int(number) or not lowest <= number <= highest:
        raise VaparError(f"{what} must be a whole number from {lowest} to {highest}, not {value}")
    return int(number)


def _index(part: int) -> int:
    return whole_number(part, "the part", 1, PARTS) - 1


def _path(file: File) -> Path:
    return Path(os.path.expanduser(file)).absolute()


def _id(note_id: int | None) -> int:
    return (
        event_queue.NO_ID
        if note_id is None
        else whole_number(note_id, "a note id", 1 - 2**63, 2**63 - 1)
    )
