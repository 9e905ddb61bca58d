"""Reading a parameter's value: a number, a word from a list, a channel, a tonic or a scale."""

import math
import numbers
import re
from typing import NamedTuple, Protocol

from ..base.errors import VaparError, unknown_name_error
from . import scales

Value = float | str
ANY, AUTO, OFF, OWN = "any", "auto", "off", "own"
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
_TONICS_HZ = (30.0, 1_000.0)


def finite_float(value: object, what: str) -> float:
    """A number of any type as a float. Anything else, NaN and infinity are refused."""
    if type(value) is float and math.isfinite(value):  # the tests below are slow
        return value
    if isinstance(value, int | numbers.Integral):
        return float(min(max(int(value), -(10**300)), 10**300))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, str) and _THOUSANDS.fullmatch(value.strip()):
        both = value.replace(",", "."), value.replace(",", "")
        raise VaparError(
            f"{what} is {value}, which may be {both[0]} or {both[1]}; write one of those"
        )
    shown = f"a {type(value).__name__}" if isinstance(value, list | dict) else f"{value!r:.60}"
    raise VaparError(f"{what} must be a finite number, not {shown}")


def parse_number(value: object) -> object:
    """The number that a string spells, or else the value as it came."""
    if not isinstance(value, str):
        return value
    text = re.sub("^[\u2212\u2013]", "-", value.strip())  # a typesetter's minus
    if _DECIMAL_COMMA.fullmatch(text) and not _THOUSANDS.fullmatch(text):
        text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return value


def switch_of(value: object) -> bool | None:
    """What a word such as `on` or `no` says, or None for anything else."""
    return _SWITCHES.get(value.strip().lower()) if isinstance(value, str) else None


def note_of(text: str, usual_octave: int | None = None) -> float | None:
    """The MIDI number of a name such as C#4 or Db4, where C4 is 60; or None for other text."""
    note = _NOTE.fullmatch(text.strip().lower())
    if not note or (octave := note[3] or usual_octave) is None:
        return None
    step = NOTE_NAMES.index(note[1].upper()) + (note[2] in ("#", "♯")) - (note[2] in ("b", "♭"))
    return 12.0 * (int(octave) + 1) + step


def note_name(pitch: float) -> str:
    """Such as A4+12, with the cents."""
    octave, step = divmod(round(pitch), 12)
    return f"{NOTE_NAMES[step]}{octave - 1}{round(100 * (pitch - round(pitch))):+d}"


class Words(Protocol):
    """How a parameter that takes words is read, and handed to the core."""

    @property
    def range_text(self) -> str:
        """What it takes, for the reference page."""

    def read(self, value: object, what: str) -> Value:
        """The one way to write this value. A mistake raises `VaparError`."""

    def cells(self, value: Value) -> list[float]:
        """A value from `read` as numbers. Only a scale has more than one."""


class Choice(NamedTuple):
    """The core gets the word's place in the list. So may a sender, unless the list can change."""

    names: tuple[str, ...]
    summary: str = ""  # of a list that can change

    @property
    def range_text(self) -> str:
        return self.summary or ", ".join(self.names)

    def read(self, value: object, what: str) -> Value:
        if self.names[0] == OFF and (switch := switch_of(value)) is not None:
            value = ("on" if switch else OFF) if "on" in self.names or not switch else value
        if value is False or (isinstance(value, numbers.Real) and not self.summary):
            return self.names[min(max(round(finite_float(value, what)), 0), len(self.names) - 1)]
        if not isinstance(value, str):
            raise VaparError(f"{what} takes a word: {self.range_text}")
        if value.strip().lower() not in self.names:
            raise unknown_name_error(
                f"{what} setting", value, self.names, f"it takes {self.range_text}"
            )
        return value.strip().lower()

    def cells(self, value: Value) -> list[float]:
        return [self.names.index(str(value))]


class Channel:
    """A MIDI channel. The core has no use for it."""

    range_text = f"{OWN}, {ANY}, {OFF}, or 1 to 16"

    def read(self, value: object, what: str) -> Value:
        if not isinstance(value := 0 if switch_of(value) is False else parse_number(value), str):
            number = min(round(finite_float(value, what)), 16)
            return float(number) if number > 0 else OFF
        if value.strip().lower() not in (OWN, ANY, OFF):
            raise unknown_name_error(
                "MIDI channel", value, (OWN, ANY, OFF), f"it takes {self.range_text}"
            )
        return value.strip().lower()

    def cells(self, value: Value) -> list[float]:
        return [0.0]


class PortName:
    """Some of a MIDI port's name. The core has no use for it."""

    range_text = f"{ANY}, or some of a port's name"

    def read(self, value: object, what: str) -> Value:
        text = value if isinstance(value, str) else f"{finite_float(value, what):g}"
        return text.strip().lower()[:200] or ANY

    def cells(self, value: Value) -> list[float]:
        return [0.0]


class Tonic:
    """In hertz. The core gets a MIDI number, or 0 to find it."""

    range_text = "auto, a note, or {:g} to {:g} Hz".format(*_TONICS_HZ)

    def read(self, value: object, what: str) -> Value:
        if isinstance(value, str):
            text = value.strip().lower()
            if (pitch := note_of(text, 3)) is not None:
                value = 440 * 2 ** ((pitch - 69) / 12)
            elif isinstance(value := parse_number(text.removesuffix("hz")), str):
                if text == AUTO:
                    return AUTO
                raise VaparError(
                    f"cannot read the tonic {text[:60]!r}; write D, C#3, 146.8 (in Hz) or auto"
                )
        hz = finite_float(value, what)
        return min(max(hz, _TONICS_HZ[0]), _TONICS_HZ[1]) if hz > 0 else AUTO

    def cells(self, value: Value) -> list[float]:
        return [0.0 if value == AUTO else 69 + 12 * math.log2(float(value) / 440)]


class ScaleName:
    """The core gets the number of degrees, or 0 to find them; then the degrees, and their ways."""

    range_text = "auto, a name, 1 to 72, or degrees"

    def read(self, value: object, what: str) -> Value:
        pieces = value if isinstance(value, list | tuple) else [value]
        text = " ".join(p if isinstance(p, str) else f"{finite_float(p, what):g}" for p in pieces)
        return AUTO if text.strip().lower() in (AUTO, "0") else scales.find(text).name

    def cells(self, value: Value) -> list[float]:
        if value == AUTO:
            return [0.0]
        scale = scales.find(str(value))
        unused = [0.0] * (scales.MAX_DEGREES - len(scale.degrees))
        return [len(scale.degrees), *scale.degrees, *unused, *scale.ways]
