"""Finding a scale by its name, by its melakarta number, or from a list of its degrees."""

import re
import unicodedata
from typing import NamedTuple

from ..base.errors import VaparError, unknown_name_error
from . import ragas

MAX_DEGREES = 24
UP, DOWN = 1, 2  # bit flags for a degree that is used in the ascent, and in the descent

WESTERN = {
    "major": "0 2 4 5 7 9 11",
    "minor": "0 2 3 5 7 8 10",
    "dorian": "0 2 3 5 7 9 10",
    "phrygian": "0 1 3 5 7 8 10",
    "lydian": "0 2 4 6 7 9 11",
    "mixolydian": "0 2 4 5 7 9 10",
    "locrian": "0 1 3 5 6 8 10",
    "harmonic_minor": "0 2 3 5 7 8 11",
    "melodic_minor": "0 2 3 5 7 9 11 / 0 10 8 7 5 3 2",
    "major_pentatonic": "0 2 4 7 9",
    "minor_pentatonic": "0 3 5 7 10",
    "blues": "0 3 5 6 7 10",
    "whole_tone": "0 2 4 6 8 10",
    "chromatic": "0 1 2 3 4 5 6 7 8 9 10 11",
}
NAMED = {**WESTERN, **ragas.JANYAS, **ragas.MELAKARTAS}
ALIASES = {"ionian": "major", "aeolian": "minor", "natural_minor": "minor"}
ALIASES |= ragas.EVERYDAY_NAMES
_SPELLING_RULES = (
    ("[^a-z]|h", ""),
    ("o[uw]", "au"),
    ("w", "v"),
    ("ee", "i"),
    ("oo", "u"),
    (r"(.)\1", r"\1"),
    ("m$", ""),
)


class Scale(NamedTuple):
    """A scale within one octave, whose ascent and descent may use different degrees."""

    name: str  # the canonical name, which `find` accepts
    degrees: tuple[float, ...]  # semitones above the tonic, rising from 0
    directions: tuple[int, ...]  # each degree's directions: UP, DOWN, or their sum


def _normalise_name(name: str) -> str:
    """Return a name reduced to a form that all of its usual romanisations share."""
    name = unicodedata.normalize("NFKD", name.lower())
    for pattern, replacement in _SPELLING_RULES:
        name = re.sub(pattern, replacement, name)
    return name


_BY_NORMALISED_NAME = {_normalise_name(name): ALIASES.get(name, name) for name in NAMED | ALIASES}


def find(text: str) -> Scale:
    """Return the scale that a name, a melakarta number or a list of degrees gives."""
    if number := re.fullmatch(r"(?i)\s*(?:melakarta[\s_-]*)?([0-9]{1,9})\s*", text):
        if not 1 <= int(number[1]) <= len(ragas.MELAKARTAS):
            raise VaparError(f"melakartas are numbered from 1 to 72, so {number[1]} is no scale")
        text = list(ragas.MELAKARTAS)[int(number[1]) - 1]
    if name := _BY_NORMALISED_NAME.get(_normalise_name(text)):
        return _parse_degrees(NAMED[name])._replace(name=name)
    if not re.search("[0-9]|^[SsPp ,/]+$", text):
        raise unknown_name_error(
            "scale", text, NAMED | ALIASES, "`vapar patches --scales` lists them"
        )
    return _parse_degrees(text)


def _parse_degrees(text: str) -> Scale:
    """Return the scale of a list of degrees, or of two lists written as `ascent / descent`."""
    halves = [half.replace(",", " ").upper().split() for half in text.split("/")]
    if len(halves) > 2 or not all(halves):
        raise VaparError("write a scale's degrees once, or as ascent / descent")
    ascent, descent = ({0.0, *map(_parse_degree, half)} for half in (halves[0], halves[-1]))
    degrees = tuple(sorted(ascent | descent))
    if not 2 <= len(degrees) <= MAX_DEGREES:
        raise VaparError(f"a scale needs 2 to {MAX_DEGREES} degrees, and this has {len(degrees)}")
    directions = tuple(UP * (degree in ascent) + DOWN * (degree in descent) for degree in degrees)
    return Scale(" / ".join(map(" ".join, halves)), degrees, directions)


def _parse_degree(word: str) -> float:
    """Return the semitones above the tonic, from 0 to under 12, of a swara or a number."""
    if word in ragas.SWARAS:
        return float(ragas.SWARAS[word])
    if re.fullmatch(r"[0-9]{1,2}(\.[0-9]*)?", word) and float(word) <= 12:
        return float(word) % 12
    raise VaparError(
        f"{word[:40]!r} is no degree of a scale; write semitones from 0 to 12, as in 0 2 3.5 7, "
        "or swaras, as in S R2 G3 P"
    )
