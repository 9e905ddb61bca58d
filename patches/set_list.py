"""Files that hold several parts' patches: a set list of songs, and the engine's saved state."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import VaparError
from . import parameters, saving, yaml_io
from .parameters import PARTS
from .patch import KEYS, Patch, PatchChange, PatchReader
from .values import Value, finite_float, parse_number

SET_LIST_VERSION = STATE_VERSION = 1
MOST_SONGS = 1_024
_STAYING = {p.name: p.clamp(p.default) for p in parameters.TABLE if p.persistent}


class Song(NamedTuple):
    name: str
    parts: dict[int, Patch]  # by index, from 0
    patch: Patch | None = None  # in their place, for whichever part asks
    tempo_bpm: float | None = None


def read_set_list(path: Path, reader: PatchReader) -> list[Song]:
    with yaml_io.reading(path, "set list", SET_LIST_VERSION, "songs: [violin]") as document:
        yaml_io.check_keys(document, ("songs", "description"), "a set list")
        with yaml_io.at(document, "songs") as rows:
            if not isinstance(rows, list) or not 0 < len(rows) <= MOST_SONGS:
                raise VaparError(f"it needs `songs:`, then 1 to {MOST_SONGS} lines like `- violin`")
        songs = []
        for place in range(len(rows)):
            with yaml_io.at(rows, place) as row:
                songs.append(_song(row, path.parent, reader, f"song {place + 1}"))
        return songs


def read_state(path: Path, reader: PatchReader) -> Song:
    """Unlike a song, it also resets what would stay."""
    with yaml_io.reading(path, "state", STATE_VERSION, "parts: {1: violin}") as document:
        song = _of_parts(document, path.parent, reader, path.stem)
    parts = {
        i: p.with_change(PatchChange({}, {}, _STAYING | p.values)) for i, p in song.parts.items()
    }
    return song._replace(parts=parts)


def save_state(
    path: Path, parts: Sequence[tuple[Patch, dict[str, Value]]], tempo_bpm: float
) -> None:
    each = {n: saving.to_document(*part, path.parent) for n, part in enumerate(parts, 1)}
    state = {"parts": each, "tempo_bpm": tempo_bpm}
    yaml_io.write(saving.checked(path), "state", STATE_VERSION, state, ["parts"])


def _song(row: Any, folder: Path, reader: PatchReader, unnamed: str) -> Song:
    if isinstance(row, dict) and "parts" in row:
        return _of_parts(row, folder, reader, unnamed)
    name, tempo_bpm = "", None
    if isinstance(row, dict):
        yaml_io.check_keys(row, ("name", "tempo_bpm", "parts", "patch", *KEYS), "a song")
        tempo_bpm, name = _tempo(row), yaml_io.text(row.pop("name", None), "name")
    patch = _patch(row, folder, reader)
    return Song(name or patch.name, {}, patch, tempo_bpm)


def _of_parts(row: dict[Any, Any], folder: Path, reader: PatchReader, unnamed: str) -> Song:
    yaml_io.check_keys(row, ("name", "tempo_bpm", "parts"), "a song or state")
    with yaml_io.at(row, "parts") as given:
        if not isinstance(given, dict) or not given:
            raise VaparError("it needs `parts:`, then indented lines such as `1: violin`")
    parts = {}
    for number in given:
        with yaml_io.at(given, number) as entry:
            if parse_number(number) not in range(1, PARTS + 1):
                raise VaparError(f"parts run from 1 to {PARTS}, so there is no {number!s:.40}")
            if (index := int(finite_float(parse_number(number), "a part")) - 1) in parts:
                raise VaparError(f"part {index + 1} is given twice; keep one")
            parts[index] = _patch(entry, folder, reader)
    return Song(yaml_io.text(row.get("name"), "name") or unnamed, parts, None, _tempo(row))


def _tempo(row: dict[Any, Any]) -> float | None:
    with yaml_io.at(row, "tempo_bpm"):
        tempo = row.pop("tempo_bpm", None)
        return None if tempo is None else finite_float(parse_number(tempo), "tempo_bpm")


def _patch(entry: Any, folder: Path, reader: PatchReader) -> Patch:
    """A patch's name, or its keys, or both: the name under `patch`, and keys that overrule it."""
    if not isinstance(entry, dict):
        return reader.read_patch(yaml_io.text(entry, "a patch's name"), folder)
    yaml_io.check_keys(entry, ("patch", *KEYS), "a part")
    with yaml_io.at(entry, "patch"):
        name = yaml_io.text(entry.pop("patch", None), "patch")
        base = reader.read_patch(name, folder) if name else None
    # Reading the named file again would lose what overrules it.
    return reader.interpret(entry, folder, base).with_change(PatchChange({"stamps": {}}))
