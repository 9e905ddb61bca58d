"""Readers of parameter values: numbers, words from a list, MIDI channels, tonics and scales."""

import math
import numbers
import re
from typing import NamedTuple, Protocol

from ..base.errors import VaparError, unknown_name_error
from ..base.units import hz_to_midi, midi_to_hz
from ..models.instrument import articulations
from . import scales

Value = float | str
ANY, AUTO, OFF, OWN = "any", "auto", "off", "own"
CHANNEL_CODES = {OWN: 0.0, ANY: -1.0, OFF: -2.0}  # as the core gets `midi_channel`
NOTE_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_NOTE = re.compile(r"([a-g])([#♯b♭]?)(-1|[0-9])?")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_SWITCHES = {
    **dict.fromkeys((OFF, "no", "false", "none"), False),
    "on": True,
    "yes": True,
    "true": True,
}
_TONIC_RANGE_HZ = (30.0, 1_000.0)
# Carnatic singers number the white keys from C3, and give a half to the black key above each.
_KATTAI_PITCHES = {
    0.5: 47, 1: 48, 1.5: 49, 2: 50, 2.5: 51, 3: 52, 4: 53, 4.5: 54, 5: 55, 5.5: 56, 6: 57, 6.5: 58,
    7: 59,
}  # fmt: skip


def finite_float(value: object, name: str) -> float:
    """Return a number of any type as a float.

    Anything else, NaN and infinity raise a `VaparError` that calls the value `name`.
    """
    if type(value) is float and math.isfinite(value):  # The checks below are slow.
        return value
    if isinstance(value, int | numbers.Integral):
        return float(min(max(int(value), -(10**300)), 10**300))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, str) and _THOUSANDS.fullmatch(value.strip()):
        readings = value.replace(",", "."), value.replace(",", "")
        raise VaparError(
            f"{name} is {value}, which may be {readings[0]} or {readings[1]}; write one of those"
        )
    shown = f"a {type(value).__name__}" if isinstance(value, list | dict) else f"{value!r:.60}"
    raise VaparError(f"{name} must be a finite number, not {shown}")


def parse_number(value: object) -> object:
    """Return the number that a string spells, or else the value unchanged.

    A decimal comma is accepted, unless it could be a thousands separator, as in 1,000.
    """
    if not isinstance(value, str):
        return value
    text = re.sub("^[\u2212\u2013]", "-", value.strip())  # Accept a typographic minus.
    if _DECIMAL_COMMA.fullmatch(text) and not _THOUSANDS.fullmatch(text):
        text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return value


def parse_switch(value: object) -> bool | None:
    """Return True or False for a word such as `on` or `no`, and None for anything else."""
    return _SWITCHES.get(value.strip().lower()) if isinstance(value, str) else None


def parse_note(text: str, default_octave: int | None = None) -> float | None:
    """Return the MIDI number of a name such as C#4 or Db4, where C4 is 60, or None for other text.

    The name may leave out its octave only if `default_octave` is given.
    """
    note = _NOTE.fullmatch(text.strip().lower())
    if not note or (octave := note[3] or default_octave) is None:
        return None
    step = NOTE_NAMES.index(note[1].upper()) + (note[2] in ("#", "♯")) - (note[2] in ("b", "♭"))
    return 12.0 * (int(octave) + 1) + step


def note_name(pitch: float) -> str:
    """Return the name of the nearest note and the offset in cents, such as A4+12."""
    octave, step = divmod(round(pitch), 12)
    return f"{NOTE_NAMES[step]}{octave - 1}{round(100 * (pitch - round(pitch))):+d}"


class Words(Protocol):
    """How a parameter that takes words is read, and how its value is passed to the core."""

    @property
    def range_text(self) -> str:
        """A description of the accepted values, for the reference page and for errors."""

    def read(self, value: object, name: str) -> Value:
        """Return a value of the parameter `name` in canonical form, or raise `VaparError`."""

    def to_numbers(self, value: Value) -> list[float]:
        """Return the numbers that the core gets for a canonical value. Only a scale has several."""


class Choice(NamedTuple):
    """One word from a list.

    A sender may give the word's index instead, unless the list can change between releases.
    """

    names: tuple[str, ...]
    summary: str = ""  # a description in place of the words, only for a list that can change

    @property
    def range_text(self) -> str:
        """The summary, or else all the words."""
        return self.summary or ", ".join(self.names)

    def read(self, value: object, name: str) -> Value:
        """Return the listed word that a word, an index or a switch such as `no` stands for."""
        if self.names[0] == OFF and (switch := parse_switch(value)) is not None:
            value = ("on" if switch else OFF) if "on" in self.names or not switch else value
        if value is False or (isinstance(value, numbers.Real) and not self.summary):
            return self.names[min(max(round(finite_float(value, name)), 0), len(self.names) - 1)]
        if not isinstance(value, str):
            raise VaparError(f"{name} takes a word: {self.range_text}")
        if value.strip().lower() not in self.names:
            raise unknown_name_error(
                f"{name} setting", value, self.names, f"it takes {self.range_text}"
            )
        return value.strip().lower()

    def to_numbers(self, value: Value) -> list[float]:
        """Return the word's index in the list."""
        return [self.names.index(str(value))]


class MidiChannel:
    """A MIDI channel from 1 to 16, or `own`, `any` or `off`."""

    range_text = f"{OWN}, {ANY}, {OFF}, or 1 to 16"

    def read(self, value: object, name: str) -> Value:
        """Return the channel's number or word. A number of 0 or less means `off`."""
        if not isinstance(value := 0 if parse_switch(value) is False else parse_number(value), str):
            number = min(round(finite_float(value, name)), 16)
            return float(number) if number > 0 else OFF
        if value.strip().lower() not in (OWN, ANY, OFF):
            raise unknown_name_error(
                "MIDI channel", value, (OWN, ANY, OFF), f"it takes {self.range_text}"
            )
        return value.strip().lower()

    def to_numbers(self, value: Value) -> list[float]:
        """Return the channel's number, or the code of a word."""
        return [CHANNEL_CODES[value] if isinstance(value, str) else value]


class PortName:
    """A substring of a MIDI port's name, or `any`."""

    range_text = f"{ANY}, or some of a port's name"

    def read(self, value: object, name: str) -> Value:
        """Return the text in lower case. Empty text means `any`."""
        text = value if isinstance(value, str) else f"{finite_float(value, name):g}"
        return text.strip().lower()[:200] or ANY

    def to_numbers(self, value: Value) -> list[float]:
        """Return 0, for no port left out. The engine puts in a bit for each port that is."""
        return [0.0]


class ArticulationName:
    """The name of one of a model's articulations, or `auto`."""

    range_text = f"{AUTO}, or a name from the model"

    def read(self, value: object, name: str) -> Value:
        """Return the articulation's usual name. The part's model may or may not have it."""
        word = articulations.canonical(value) if isinstance(value, str) else AUTO
        if not (isinstance(value, str) or value == 0) or not articulations.NAME_PATTERN.fullmatch(
            word
        ):
            raise VaparError(f"{name} takes a word, such as {AUTO}, sustain or staccato")
        return word

    def to_numbers(self, value: Value) -> list[float]:
        """Return the name's code."""
        return [articulations.code(str(value))]


class Tonic:
    """The pitch of a scale's first degree, or `auto` to detect it from the singer."""

    range_text = "auto, a note, a kattai, or {:g} to {:g} Hz".format(*_TONIC_RANGE_HZ)

    def read(self, value: object, name: str) -> Value:
        """Return the tonic in hertz, or `auto`.

        A note name with no octave is in octave 3. A number under 8 is a kattai.
        """
        text = value.strip().lower() if isinstance(value, str) else ""
        if text == AUTO:
            return AUTO
        if (pitch := parse_note(text, 3)) is not None:
            value = midi_to_hz(pitch)
        elif isinstance(value, str):
            digits = re.sub(r"\s*½|(^|\s+)1/2", ".5", re.sub(r"\s*(hz|kattai)$", "", text))
            if isinstance(value := parse_number(digits), str):
                raise VaparError(
                    f"cannot read the tonic {text[:60]!r}; "
                    "write D, C#3, 1.5 (a kattai), 146.8 (in Hz) or auto"
                )
        number = finite_float(value, name)
        if text.endswith("kattai") or (0 < number < 8 and not text.endswith("hz")):
            if number not in _KATTAI_PITCHES:
                kattais = ", ".join(f"{kattai:g}" for kattai in _KATTAI_PITCHES)
                raise VaparError(f"there is no kattai {number:g}; the kattais are {kattais}")
            return midi_to_hz(float(_KATTAI_PITCHES[number]))
        return min(max(number, _TONIC_RANGE_HZ[0]), _TONIC_RANGE_HZ[1]) if number > 0 else AUTO

    def to_numbers(self, value: Value) -> list[float]:
        """Return the tonic as a MIDI number, or 0 for `auto`."""
        return [0.0 if value == AUTO else float(hz_to_midi(float(value)))]


class ScaleName:
    """A scale as `scales.find` accepts it, or `auto` to detect it from the singer."""

    range_text = "auto, a name, 1 to 72, or degrees"

    def read(self, value: object, name: str) -> Value:
        """Return the scale's canonical name, or `auto`. The degrees may come as a list."""
        pieces = value if isinstance(value, list | tuple) else [value]
        text = " ".join(p if isinstance(p, str) else f"{finite_float(p, name):g}" for p in pieces)
        return AUTO if text.strip().lower() in (AUTO, "0") else scales.find(text).name

    def to_numbers(self, value: Value) -> list[float]:
        """Return the number of degrees (0 for `auto`), the padded degrees, and their directions."""
        if value == AUTO:
            return [0.0]
        scale = scales.find(str(value))
        padding = [0.0] * (scales.MAX_DEGREES - len(scale.degrees))
        return [len(scale.degrees), *scale.degrees, *padding, *scale.directions]
