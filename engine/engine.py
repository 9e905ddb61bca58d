"""The engine's public face."""

import dataclasses
import numbers
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..models import decoder
from ..models.errors import VaparError
from ..models.model import Model
from ..patches import courses, parameters
from ..patches import patch as patches
from ..patches.values import Value, finite
from ..voices.jit import Record
from .clock import Due
from .core import course, events
from .core.controls import CONTOUR, MODEL, MORPH, PARTS, PATH
from .core.decoding import MAX_VOICES
from .link import Event, Link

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
        patch: str | os.PathLike[str] = "violin",
        *,
        rate_hz: int = 48_000,
        voices: int = 64,
        seed: int = 0,
    ) -> None:
        self._rate_hz = whole(rate_hz, "the sample rate", *RATES_HZ)
        polyphony = whole(voices, "the number of voices", 1, MAX_VOICES)
        seed = whole(seed, "the seed", 0, 2**63 - 1)
        first = patches.load(patch)
        self._link = Link(self._rate_hz, polyphony, seed)
        self._values: list[dict[str, Value]] = [{} for _ in range(PARTS)]
        self._models: list[Model] = [first.model] * PARTS
        defaults = {p.name: p.clamp(p.default) for p in parameters.TABLE}
        self._install(dataclasses.replace(first, values=defaults | first.values), range(PARTS))

    @property
    def rate_hz(self) -> int:
        return self._rate_hz

    @property
    def latency_frames(self) -> int:
        """How long the limiter delays the sound."""
        return int(self._link.state.limiter.delay)

    def render(self, frames: int) -> NDArray[np.float32]:
        """The next block, of shape (frames, 2), within full scale."""
        out = np.empty((whole(frames, "the number of frames", 0, 2**31 - 1), 2), np.float32)
        if self._link.live:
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
        velocity = min(finite(velocity, "velocity"), 127)
        kind = events.NOTE_ON if velocity > 0 else events.NOTE_OFF
        when, where = self._frame(delay_s), _index(part)
        self._link.send([Event(kind, when, where, _id(note_id), _key(pitch), max(velocity, 1e-3))])

    def note_off(
        self, pitch: float, note_id: int | None = None, *, part: int = 1, delay_s: float = 0.0
    ) -> None:
        """Release the note with this id. Where either has no id, the pitch decides."""
        self.note_on(pitch, 0, note_id, part=part, delay_s=delay_s)

    def set(self, name: str, value: float | str, *, part: int = 1, delay_s: float = 0.0) -> None:
        """Move a parameter."""
        self._set({name: parameters.find(name).clamp(value)}, _index(part), self._frame(delay_s))

    def get(self, name: str, *, part: int = 1) -> float | str:
        """The value that a parameter was last given."""
        return self._values[_index(part)][parameters.find(name).name]

    def set_latent(self, position: Iterable[float], *, part: int = 1, delay_s: float = 0.0) -> None:
        """Move the first latent axes together. Values past the last axis are ignored."""
        given = [finite(value, "a latent position") for value in position]
        pairs = zip(parameters.LATENTS, given, strict=False)
        values = {name: parameters.find(name).clamp(value) for name, value in pairs}
        self._set(values, _index(part), self._frame(delay_s))

    def load_patch(self, patch: str | os.PathLike[str], *, part: int = 1) -> None:
        """Change a part's model and parameters. Its held notes go on, in the new sound."""
        self._install(patches.load(patch), [_index(part)])

    def load_morph(self, model: str | os.PathLike[str], *, part: int = 1) -> None:
        """Name the factory model or model file that `morph` and `morph_noise` lead to."""
        self._load(_index(part), {MORPH: decoder.pack(patches.load_model(os.fspath(model)))}, {})

    def set_contour(self, semitones: Iterable[float], seconds: float, *, part: int = 1) -> None:
        """Make this the gamaka: distances from the key, evenly spaced over so many seconds."""
        self._use_contour(_index(part), courses.contour(semitones, seconds))

    def load_contour(self, file: str | os.PathLike[str], *, part: int = 1) -> None:
        """As `set_contour`, from a recording or a table of seconds and hertz."""
        self._use_contour(_index(part), courses.read_contour(Path(os.path.expanduser(file))))

    def set_path(
        self, positions: Iterable[Iterable[float]], seconds: float, *, part: int = 1
    ) -> None:
        """Have each note walk these latent offsets, evenly spaced over so many seconds."""
        self._use_path(_index(part), courses.path(positions, seconds))

    def load_path(self, file: str | os.PathLike[str], *, part: int = 1) -> None:
        """As `set_path`, with the way that a recording's timbre moves."""
        index = _index(part)
        self._use_path(
            index, courses.read_path(Path(os.path.expanduser(file)), self._models[index])
        )

    def panic(self, *, part: int | None = None, delay_s: float = 0.0) -> None:
        """Silence one part, or all: cut the notes, cancel delayed ones and lift the pedal."""
        when = self._frame(delay_s)
        which = events.EVERY_PART if part is None else _index(part)
        self._link.send([Event(events.PANIC, when, which)])
        for index in range(PARTS) if part is None else [which]:
            self._set({"pedal": 0.0}, index, when)

    def status(self) -> dict[str, int | float]:
        """`voices` that sound, `load` as a share of real time, `xruns`, and `late` envelopes."""
        state = self._link.state
        return {
            "voices": int(state.sounding),
            "xruns": int(state.xruns),
            "load": float(state.load),
            "late": int(state.late),
        }

    def _frame(self, delay_s: float) -> int:
        if isinstance(delay_s, Due):
            return delay_s.frame
        delay_s = min(max(finite(delay_s, "the delay"), 0), _LONGEST_DELAY_S)
        frames = round(delay_s * self._rate_hz)
        return self._link.frame + frames if frames else 0

    def _set(self, values: dict[str, Value], part: int, frame: int) -> None:
        with self._link.lock:
            self._link.send(_settings(values, part, frame))
            self._values[part].update(values)

    def _install(self, patch: patches.Patch, parts: Iterable[int]) -> None:
        slots = {
            MODEL: decoder.pack(patch.model),
            MORPH: patch.morph_model and decoder.pack(patch.morph_model),
            CONTOUR: patch.contour and course.pack(patch.contour),
            PATH: patch.path and course.pack(patch.path),
        }
        with self._link.lock:
            for part in parts:
                self._load(part, slots, patch.values)
                self._models[part] = patch.model

    def _use_contour(self, part: int, contour: courses.Course) -> None:
        self._load(part, {CONTOUR: course.pack(contour)}, {"gamaka": "contour"})

    def _use_path(self, part: int, path: courses.Course) -> None:
        self._load(part, {PATH: course.pack(path)}, {"walk": "path"})

    def _load(self, part: int, slots: dict[int, Record], values: dict[str, Value]) -> None:
        with self._link.lock:
            self._link.load(part, slots, _settings(values, part, 0))
            self._values[part].update(values)


def link_of(engine: Engine) -> Link:
    """For the rest of Vapar, which needs more than the public interface."""
    return engine._link


def whole(value: object, what: str, lowest: int, highest: int) -> int:
    number = int(value) if isinstance(value, numbers.Integral) else finite(value, what)
    if number != int(number) or not lowest <= number <= highest:
        raise VaparError(f"{what} must be a whole number from {lowest} to {highest}, not {value}")
    return int(number)


def _index(part: int) -> int:
    return whole(part, "the part", 1, PARTS) - 1


def _key(pitch: float) -> float:
    return min(max(finite(pitch, "pitch"), 0.0), 127.0)


def _id(note_id: int | None) -> int:
    return events.NO_ID if note_id is None else whole(note_id, "a note id", 1 - 2**63, 2**63 - 1)


def _settings(values: dict[str, Value], part: int, frame: int) -> list[Event]:
    return [
        Event(events.SET, frame, part, index, number)
        for name, value in values.items()
        for index, number in parameters.cells(name, value).items()
    ]
