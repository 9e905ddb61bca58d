"""Finding a scale by its name, by its melakarta number, or from a list of its degrees."""

import collections
import functools
import re
import unicodedata
from typing import NamedTuple

from ..base.errors import VaparError, unknown_name_error
from . import hindustani, ragas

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
NAMED = {**WESTERN, **ragas.JANYAS, **ragas.MELAKARTAS, **hindustani.THAATS, **hindustani.RAGAS}
ALIASES = {"ionian": "major", "aeolian": "minor", "natural_minor": "minor"}
ALIASES |= ragas.EVERYDAY_NAMES | hindustani.OTHER_NAMES
# Each stage of rules merges more romanisations than the last. The first stage that leaves a name
# with one meaning decides, so kanada and kannada stay two ragas.
_SPELLING_STAGES = (
    (("[^a-z]", ""),),
    (
        ("h", ""),
        ("o[uw]", "au"),
        ("w", "v"),
        ("ee", "i"),
        ("oo", "u"),
        (r"(.)\1", r"\1"),
        ("m$", ""),
    ),
    # Tamil script does not tell voiced from unvoiced stops, and Tamil ends many names in -ai.
    (("d", "t"), ("g", "k"), ("b", "p"), ("ai", "a"), ("y$", "i"), ("ani$", "ini")),
)
_QUALIFIERS = re.compile(r"\b(raa?g|raa?gam?|hindustani|[ck]arnatic)\b")


class Scale(NamedTuple):
    """A scale within one octave, whose ascent and descent may use different degrees."""

    name: str  # the canonical name, which `find` accepts
    degrees: tuple[float, ...]  # semitones above the tonic, rising from 0
    directions: tuple[int, ...]  # each degree's directions: UP, DOWN, or their sum


def _spellings(name: str) -> list[str]:
    """Return a name as each stage of the spelling rules leaves it."""
    name, spellings = unicodedata.normalize("NFKD", name.lower()), []
    for rules in _SPELLING_STAGES:
        for pattern, replacement in rules:
            name = re.sub(pattern, replacement, name)
        spellings.append(name)
    return spellings


@functools.cache
def _names_by_spelling() -> dict[tuple[int, str], set[str]]:
    """Return the canonical names that each stage's spelling may stand for."""
    names = collections.defaultdict(set)
    for name in NAMED | ALIASES:
        for staged_spelling in enumerate(_spellings(name)):
            names[staged_spelling].add(ALIASES.get(name, name))
    return dict(names)


def _canonical_name(text: str) -> str | None:
    """Return the name of the scale that a text spells, with or without "raga" and a tradition."""
    text = text.lower().replace("_", " ")
    bare = _QUALIFIERS.sub("", text)
    for name in (text, f"hindustani {bare}" if "hindustani" in text else bare, bare):
        for staged_spelling in enumerate(_spellings(name)):
            if len(names := _names_by_spelling().get(staged_spelling, set())) == 1:
                return min(names)
    return None


def find(text: str) -> Scale:
    """Return the scale that a name, a melakarta number or a list of degrees gives."""
    if number := re.fullmatch(r"(?i)\s*(?:melakarta[\s_-]*)?([0-9]{1,9})\s*", text):
        if not 1 <= int(number[1]) <= len(ragas.MELAKARTAS):
            raise VaparError(f"melakartas are numbered from 1 to 72, so {number[1]} is no scale")
        text = list(ragas.MELAKARTAS)[int(number[1]) - 1]
    if name := _canonical_name(text):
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
