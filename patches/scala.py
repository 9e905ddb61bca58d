"""Reading Scala scales (.scl) and keyboard maps (.kbm) into the pitch of every key."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import VaparError
from ..base.jit import Floats
from ..base.units import hz_to_midi
from . import text
from .values import parse_note

KEY_COUNT = 128
MAX_FILE_BYTES = 1 << 20
_HIGHEST_PITCH = 140.0  # a MIDI number above the range of hearing
# A number may be followed by words, but not by what looks like more digits or a second number.
_NUMBER_END = r"(?![\d.,/\\]|[eE][-+]?\d|\s*[/:;]\s*\d|\s*/)"
_EXPONENT = r"(?:[eE][-+]?\d(?!\d)|[eE][-+]?0\d)?"
_CENTS = re.compile(rf"[-+]?(\d{{1,9}}[.,]\d*|\.\d+){_EXPONENT}{_NUMBER_END}")
_RATIO = re.compile(r"\+?(\d{1,300})(?:\s*/\s*(\d{1,300}))?" + _NUMBER_END)
_INTEGER = re.compile(r"[-+]?\d{1,9}" + _NUMBER_END)
_HERTZ = re.compile(r"\d{1,9}([.,]\d*)?" + _EXPONENT + _NUMBER_END)


class Tuning(NamedTuple):
    """The pitch of each of the 128 MIDI keys, and which keys sound."""

    pitches: Floats  # MIDI numbers; a silent key's pitch is interpolated from its neighbours
    sounds: np.ndarray  # booleans; False for a key that is unmapped or out of hearing


class _KeyboardMap(NamedTuple):
    """A keyboard map. The default runs the scale's degrees on from middle C, at its usual pitch."""

    first_key: int = 0  # the lowest key that is retuned
    last_key: int = KEY_COUNT - 1
    middle_key: int = 60  # the key of the map's first entry
    reference_key: int = 60  # the key that sounds at `reference_pitch`
    reference_pitch: float = 60.0
    octave_degree: int = 0  # the degree by which each repeat rises; 0 for the scale's period
    degrees: tuple[int | None, ...] = ()  # the degree of each key in a repeat; None if unmapped


class _LineReader:
    """A reader of a Scala file's lines in order, which skips comments.

    Each method's `expected` describes the line for an error message.
    """

    def __init__(self, path: Path) -> None:
        try:
            numbered = enumerate(map(str.strip, text.read(path, MAX_FILE_BYTES).split("\n")), 1)
        except VaparError as error:
            raise VaparError(f"{path}: {error}") from error
        self._remaining = [(number, line) for number, line in numbered if not line.startswith("!")]
        self._remaining.reverse()  # The next line is popped from the end.
        self._path, self._line_number, self._line = path, 0, ""

    def skip_description(self) -> None:
        """Skip the description, which is the one line that counts even if it is empty."""
        del self._remaining[-1:]

    def has_more(self) -> bool:
        """Skip any blank lines, and return whether a line remains."""
        while self._remaining and not self._remaining[-1][1]:
            self._remaining.pop()
        return bool(self._remaining)

    def read_line(self, expected: str) -> str:
        """Return the next line that is not blank, or raise `VaparError` at the end of the file."""
        if not self.has_more():
            raise VaparError(f"{self._path}: it ends where {expected} should be; complete it")
        self._line_number, self._line = self._remaining.pop()
        return self._line

    def read_integer(self, expected: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        """Return the integer on the next line, which must lie from `lowest` to `highest`."""
        match = _INTEGER.match(self.read_line(expected))
        if not match or not lowest <= int(match[0]) <= highest:
            raise self.line_error(expected)
        return int(match[0])

    def read_key(self, expected: str) -> int:
        """Return the MIDI key on the next line, which is a number or a name such as C4."""
        named_key = parse_note(self._remaining[-1][1].split()[0]) if self.has_more() else None
        if named_key is None:
            return self.read_integer(expected)
        self.read_line(expected)
        return int(named_key)

    def line_error(self, expected: str) -> VaparError:
        """Return the error for the line that was read last."""
        return VaparError(
            f"{self._path}: line {self._line_number} should be {expected}, not {self._line[:40]!r}"
        )


def read(scale: Path | None, keyboard_map: Path | None) -> Tuning:
    """Return the tuning of a scale file and a keyboard map file, either of which may be None.

    A map with no scale lays out equal temperament. Keys outside the map's range keep their pitch.
    """
    steps = _read_scale(scale) if scale else [float(step) for step in range(1, 13)]
    key_map = _read_keyboard_map(keyboard_map) if keyboard_map else _KeyboardMap()
    reference_semitones = _semitones_from_middle(key_map.reference_key, steps, key_map)
    if math.isnan(reference_semitones):
        raise VaparError(
            f"{keyboard_map}: its reference key {key_map.reference_key} is unmapped; map it"
        )
    keys = np.arange(KEY_COUNT)
    pitches = np.array([_semitones_from_middle(key, steps, key_map) for key in range(KEY_COUNT)])
    retuned = (key_map.first_key <= keys) & (keys <= key_map.last_key)
    pitches = np.where(retuned, pitches - reference_semitones + key_map.reference_pitch, keys)
    is_audible = (pitches >= 0) & (pitches <= _HIGHEST_PITCH)
    if not is_audible.any():
        raise VaparError(f"{keyboard_map or scale}: it leaves no key that can be heard; check it")
    return Tuning(np.interp(keys, keys[is_audible], pitches[is_audible]), is_audible)


def _semitones_from_middle(key: int, steps: list[float], key_map: _KeyboardMap) -> float:
    """Return a key's semitones above the map's middle key, or NaN if the key is unmapped."""

    def degree_semitones(degree: int) -> float:
        """Return the semitones of any degree, with the scale repeating at its period."""
        periods, step = divmod(degree, len(steps))
        return periods * steps[-1] + (steps[step - 1] if step else 0.0)

    if not key_map.degrees:
        return degree_semitones(key - key_map.middle_key)
    octaves, index = divmod(key - key_map.middle_key, len(key_map.degrees))
    if (degree := key_map.degrees[index]) is None:
        return math.nan
    octave_semitones = degree_semitones(key_map.octave_degree or len(steps))
    return octaves * octave_semitones + degree_semitones(degree)


def _read_scale(path: Path) -> list[float]:
    """Return the semitones of each degree above the first, which is left out.

    The last value is the period at which the scale repeats.
    """
    lines, expected, steps = _LineReader(path), "cents such as 701.955, or a ratio such as 3/2", []
    lines.skip_description()
    count = lines.read_integer("the number of notes, 1 or more", 1)
    for number in range(1, count + 1):
        line = lines.read_line(f"note {number} of {count}")
        if cents := _CENTS.match(line):
            steps.append(float(cents[0].replace(",", ".")) / 100)
        elif (ratio := _RATIO.match(line)) and int(ratio[1]) and int(ratio[2] or 1):
            steps.append(12 * (math.log2(int(ratio[1])) - math.log2(int(ratio[2] or 1))))
        else:
            raise lines.line_error(expected)
    return steps


def _read_keyboard_map(path: Path) -> _KeyboardMap:
    """Return the keyboard map in a .kbm file."""
    lines = _LineReader(path)
    size = lines.read_integer("the size of the map", 0, 10_000)
    first, last, middle, reference = (
        lines.read_key(f"the {which} key") for which in ("first", "last", "middle", "reference")
    )
    match = _HERTZ.match(lines.read_line("the reference frequency"))
    if not match or not (hz := float(match[0].replace(",", "."))):
        raise lines.line_error("the reference frequency in hertz")
    octave_degree = lines.read_integer("the degree of the octave", 0)
    degrees: list[int | None] = []
    while len(degrees) < size and lines.has_more():
        line = lines.read_line("a degree")
        if not (match := _INTEGER.match(line)) and line[0] not in "xX":
            raise lines.line_error("a degree, or x for none")
        degrees.append(int(match[0]) if match else None)
    degrees += [None] * (size - len(degrees))  # The format lets trailing entries be omitted.
    pitch = float(hz_to_midi(hz))
    return _KeyboardMap(first, last, middle, reference, pitch, octave_degree, tuple(degrees))
