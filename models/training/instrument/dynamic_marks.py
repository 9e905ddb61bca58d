"""Reading dynamic marks, such as `mf` or `soft`, from the names of files and of their folders."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from ....base.jit import Floats
from .. import sources

SOFT_DB, LOUD_DB = -7, 5
_MARKS_DB = {
    **{"ppp": -15, "pp": -11, "p": -7, "mp": -3, "m": -1, "mf": 1, "f": 5, "ff": 8, "fff": 11},
    **{"soft": SOFT_DB, "medium": -1, "loud": LOUD_DB},
}
_DB_PER_VELOCITY = 0.23  # Notation programs play `ppp` at about 16, and `fff` at 127.
_WORD = re.compile(r"[^\W_]+#?\d*")  # A sharp sign is part of its word, so `F#2` is not a mark.
_NOT_MARKS = re.compile(r"mp[34]|m\d+")
_NOTE_NAME = re.compile(r"[a-g][#bs]?\d")
_SAME_NAME_SEMITONES = 1.5  # Notes that are named F or F sharp lie within this of one pitch class.


class PitchedNote(Protocol):
    """A note of any kind of instrument."""

    @property
    def path(self) -> Path:
        """The file that holds the note."""

    @property
    def pitch(self) -> float:
        """The note's measured pitch."""


def read_db(notes: Sequence[PitchedNote]) -> Floats:
    """Return the dynamic that each note's path marks, or NaN where it marks none.

    A mark is a whole word in any letter case, and may end in a number, as `p1` does. The file's
    name comes before its folder's. Folders that hold all the notes are not read. The velocity
    layers of an SFZ instrument or a SoundFont come before any name.
    """
    paths = {note.path: note.path.absolute() for note in notes}
    shared = set.intersection(*(set(path.parents) for path in paths.values()))
    names = {given: _words_of_names(path, shared) for given, path in paths.items()}
    pitches_by_word: dict[str, list[float]] = {}
    for note in notes:
        for word in set().union(*names[note.path]):
            pitches_by_word.setdefault(word, []).append(note.pitch)
    only_note_names = _only_note_names([words[0] for words in names.values()])
    marks_db = {
        word: _MARKS_DB[letters]
        for word, pitches in pitches_by_word.items()
        if (letters := word.rstrip("0123456789")) in _MARKS_DB
        and not _NOT_MARKS.fullmatch(word)
        and not (letters == "f" and _is_note_name(word, pitches, pitches_by_word))
        and word not in only_note_names
    }
    by_path = {path: _first_mark_db(names[path], marks_db) for path in paths} | _layers_db(paths)
    return np.array([by_path[note.path] for note in notes])


def _layers_db(paths: Iterable[Path]) -> dict[Path, float]:
    """Return the dynamic of each recording that has a velocity, if the velocities differ."""
    velocities = {path: velocity for path in paths if (velocity := sources.velocity(path))}
    if len(set(velocities.values())) < 2:
        return {}
    return {
        path: _MARKS_DB["fff"] + _DB_PER_VELOCITY * (velocity - 127)
        for path, velocity in velocities.items()
    }


def _words_of_names(path: Path, shared: set[Path]) -> list[set[str]]:
    """Return the lower-case words of a file's name, and then of each folder that is not shared."""
    names = [path.stem, *(folder.name for folder in path.parents if folder not in shared)]
    return [set(_WORD.findall(name.lower())) for name in names]


def _only_note_names(file_names: list[set[str]]) -> set[str]:
    """Return the words such as `f3` that are the only note name in a file's name.

    Such a word names the note, even where the file also holds other notes, as a slur does. If no
    file is named after any note but F, the result is empty.
    """
    found = [set(filter(_NOTE_NAME.fullmatch, words)) for words in file_names]
    alone = {word for words in found if len(words) == 1 for word in words}
    return alone if any(not word.startswith("f") for word in alone) else set()


def _is_note_name(word: str, pitches: list[float], pitches_by_word: dict[str, list[float]]) -> bool:
    """Return whether a word such as `f` or `f3` names the note F, and not forte.

    It does if its notes share one pitch class. A bare `f` also needs other bare letters beside it.
    """
    intervals = (np.array(pitches) - pitches[0] + 6) % 12 - 6
    has_peers = word != "f" or any(letter in pitches_by_word for letter in "abcdeg")
    return has_peers and bool(np.abs(intervals).max() < _SAME_NAME_SEMITONES)


def _first_mark_db(names: list[set[str]], marks_db: dict[str, int]) -> float:
    """Return the dynamic of the first name that has marks, or NaN if they disagree or none has."""
    for words in names:
        if found := {marks_db[word] for word in words if word in marks_db}:
            return found.pop() if len(found) == 1 else np.nan
    return np.nan
