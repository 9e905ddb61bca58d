"""The names of articulations, and how a recording's path gives one."""

import itertools
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

AUTO, SUSTAIN = "auto", "sustain"
NAME_PATTERN = re.compile(r"[a-z][a-z0-9_-]{0,31}")
# Each articulation, with the other words that name it.
_SYNONYMS = {
    SUSTAIN: ("sustained", "sus", "long", "legato"),
    "staccato": ("stacc", "stac", "short"),
    "staccatissimo": (),
    "spiccato": ("spicc", "spic"),
    "pizzicato": ("pizz",),
    "marcato": ("marc",),
    "tremolo": ("trem",),
    "muted": ("mute", "sordino", "sord"),
    "harmonics": ("flageolet",),
    "ponticello": ("pont",),
    "tasto": (),
    "flutter": (),
    "growl": (),
}
_BY_WORD = {word: name for name, others in _SYNONYMS.items() for word in (name, *others)}
# Notes of these end by themselves. A short note chooses the first of them that a model has, except
# pizzicato, which is played only when it is asked for.
SHORT_NAMES = ("staccato", "spiccato", "staccatissimo")
ENDING_NAMES = (*SHORT_NAMES, "pizzicato")
_CONTAINER_SUFFIXES = (".zip", ".sfz", ".sf2", ".sf3")
_LAYER_FOLDER = re.compile(r"(p+|mp|mf|f+|soft|medium|loud|v|vel|rr)[ _-]?\d*", re.IGNORECASE)


def name_for(path: Path) -> str:
    """Return the articulation that a file's name gives, or else its folder's, or else SUSTAIN.

    Folders further out are read too, up to the first that names any articulation, if the ones
    between are only dynamics, or lie within an archive or an instrument.
    """
    folders = [folder.name for folder in path.absolute().parents]
    packed = [n for n, name in enumerate(folders) if name.lower().endswith(_CONTAINER_SUFFIXES)]
    layers = len(list(itertools.takewhile(_LAYER_FOLDER.fullmatch, folders)))
    names = _names_in(path.stem)
    for depth, folder in enumerate(folders[: max([layers, *packed]) + 1]):
        if not (depth and names):
            names += _names_in(folder)
    return next((name for name in names if name != SUSTAIN), SUSTAIN)


def name_in(text: str) -> str:
    """Return the first articulation other than SUSTAIN that a text names, or else SUSTAIN."""
    return next((name for name in _names_in(text) if name != SUSTAIN), SUSTAIN)


def _names_in(text: str) -> list[str]:
    """Return the articulations that the words of a text name, in order."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)
    return [_BY_WORD[word.lower()] for word in words if word.lower() in _BY_WORD]


def canonical(word: str) -> str:
    """Return the articulation that a word such as `pizz` or `Sustained` names, or else the word."""
    return _BY_WORD.get(word.strip().lower(), word.strip().lower())


def code(name: str) -> float:
    """Return the number by which compiled code knows an articulation. It is 0 for AUTO."""
    return 0.0 if name == AUTO else 1.0 + zlib.crc32(name.encode())


def group_paths(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """Return the files of each articulation. SUSTAIN is first, and the rest are sorted."""
    groups: dict[str, list[Path]] = {}
    for path in paths:
        groups.setdefault(name_for(path), []).append(path)
    return {name: groups[name] for name in sorted(groups, key=lambda name: (name != SUSTAIN, name))}
