"""Scala's scales (.scl) and keyboard maps (.kbm), as the pitch of every key."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import VaparError
from ..base.jit import Floats
from . import text
from .values import note_of

KEY_COUNT = 128
LARGEST_BYTES = 1 << 20
_HIGHEST_PITCH = 140.0  # above all hearing
# Words may follow a number, but nothing that looks like more of it, or like another.
_END = r"(?![\d.,/\\]|[eE][-+]?\d|\s*[/:;]\s*\d|\s*/)"
_POWER = r"(?:[eE][-+]?\d(?!\d)|[eE][-+]?0\d)?"
_CENTS = re.compile(rf"[-+]?(\d{{1,9}}[.,]\d*|\.\d+){_POWER}{_END}")
_RATIO = re.compile(r"\+?(\d{1,300})(?:\s*/\s*(\d{1,300}))?" + _END)
_WHOLE = re.compile(r"[-+]?\d{1,9}" + _END)
_HERTZ = re.compile(r"\d{1,9}([.,]\d*)?" + _POWER + _END)


class Tuning(NamedTuple):
    pitches: Floats  # of each key, as MIDI numbers. A silent key's lies between its neighbours'
    sounds: np.ndarray


class _Map(NamedTuple):
    """With no file, the scale's degrees run on from middle C at its usual pitch."""

    first: int = 0
    last: int = KEY_COUNT - 1
    middle: int = 60
    reference: int = 60
    reference_pitch: float = 60.0
    octave_degree: int = 0
    degrees: tuple[int | None, ...] = ()


class _Lines:
    """A file's lines but for comments, to be taken in turn."""

    def __init__(self, path: Path) -> None:
        try:
            numbered = enumerate(map(str.strip, text.read(path, LARGEST_BYTES).split("\n")), 1)
        except VaparError as error:
            raise VaparError(f"{path}: {error}") from error
        self._rest = [(number, line) for number, line in numbered if not line.startswith("!")][::-1]
        self._path, self._number, self._line = path, 0, ""

    def skip_description(self) -> None:
        """It may be empty."""
        del self._rest[-1:]

    def any_left(self) -> bool:
        while self._rest and not self._rest[-1][1]:
            self._rest.pop()
        return bool(self._rest)

    def take(self, what: str) -> str:
        if not self.any_left():
            raise VaparError(f"{self._path}: it ends where {what} should be; complete it")
        self._number, self._line = self._rest.pop()
        return self._line

    def whole(self, what: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        found = _WHOLE.match(self.take(what))
        if not found or not lowest <= int(found[0]) <= highest:
            raise self.mistake(what)
        return int(found[0])

    def key(self, what: str) -> int:
        named = note_of(self._rest[-1][1].split()[0]) if self.any_left() else None
        if named is None:
            return self.whole(what)
        self.take(what)
        return int(named)

    def mistake(self, what: str) -> VaparError:
        return VaparError(
            f"{self._path}: line {self._number} should be {what}, not {self._line[:40]!r}"
        )


def read(scale: Path | None, keyboard: Path | None) -> Tuning:
    """A map with no scale lays out equal temperament."""
    steps = _read_scale(scale) if scale else [float(step) for step in range(1, 13)]
    layout = _read_map(keyboard) if keyboard else _Map()
    reference = _semitones(layout.reference, steps, layout)
    if math.isnan(reference):
        raise VaparError(f"{keyboard}: its reference key {layout.reference} is unmapped; map it")
    keys = np.arange(KEY_COUNT)
    pitches = np.array([_semitones(key, steps, layout) for key in range(KEY_COUNT)])
    retuned = (layout.first <= keys) & (keys <= layout.last)
    pitches = np.where(retuned, pitches - reference + layout.reference_pitch, keys)
    sounds = (pitches >= 0) & (pitches <= _HIGHEST_PITCH)
    if not sounds.any():
        raise VaparError(f"{keyboard or scale}: it leaves no key that can be heard; check it")
    return Tuning(np.interp(keys, keys[sounds], pitches[sounds]), sounds)


def _semitones(key: int, steps: list[float], layout: _Map) -> float:
    """From the middle key, or NaN if the key is unmapped."""

    def of_degree(degree: int) -> float:
        periods, step = divmod(degree, len(steps))
        return periods * steps[-1] + (steps[step - 1] if step else 0.0)

    if not layout.degrees:
        return of_degree(key - layout.middle)
    octaves, place = divmod(key - layout.middle, len(layout.degrees))
    if (degree := layout.degrees[place]) is None:
        return math.nan
    return octaves * of_degree(layout.octave_degree or len(steps)) + of_degree(degree)


def _read_scale(path: Path) -> list[float]:
    """Semitones above the first degree, which is left out. The last is the period."""
    lines, what, steps = _Lines(path), "cents such as 701.955, or a ratio such as 3/2", []
    lines.skip_description()
    count = lines.whole("the number of notes, 1 or more", 1)
    for number in range(1, count + 1):
        line = lines.take(f"note {number} of {count}")
        if cents := _CENTS.match(line):
            steps.append(float(cents[0].replace(",", ".")) / 100)
        elif (ratio := _RATIO.match(line)) and int(ratio[1]) and int(ratio[2] or 1):
            steps.append(12 * (math.log2(int(ratio[1])) - math.log2(int(ratio[2] or 1))))
        else:
            raise lines.mistake(what)
    return steps


def _read_map(path: Path) -> _Map:
    lines = _Lines(path)
    size = lines.whole("the size of the map", 0, 10_000)
    first, last, middle, reference = (
        lines.key(f"the {which} key") for which in ("first", "last", "middle", "reference")
    )
    found = _HERTZ.match(lines.take("the reference frequency"))
    if not found or not (hz := float(found[0].replace(",", "."))):
        raise lines.mistake("the reference frequency in hertz")
    octave_degree = lines.whole("the degree of the octave", 0)
    degrees: list[int | None] = []
    while len(degrees) < size and lines.any_left():
        line = lines.take("a degree")
        if not (found := _WHOLE.match(line)) and line[0] not in "xX":
            raise lines.mistake("a degree, or x for none")
        degrees.append(int(found[0]) if found else None)
    degrees += [None] * (size - len(degrees))  # the format lets these be left out
    pitch = 69 + 12 * math.log2(hz / 440)
    return _Map(first, last, middle, reference, pitch, octave_degree, tuple(degrees))
