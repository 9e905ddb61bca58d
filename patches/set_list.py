"""Files that hold patches for several parts: a set list of songs, and the engine's saved state."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import VaparError
from . import parameters, saving, yaml_io
from .parameters import PARTS
from .patch import KEYS, Patch, PatchChange, PatchReader
from .scala import KEY_COUNT
from .values import Value, finite_float, parse_number

SET_LIST_VERSION = 1
STATE_VERSION = 2  # Version 2 adds `retuned_keys`. A state that has none is written as version 1.
MAX_SONGS = 1_024
_PERSISTENT_DEFAULTS = {p.name: p.clamp(p.default) for p in parameters.TABLE if p.persistent}


class Song(NamedTuple):
    """One entry of a set list, or a saved state. It has either `parts` or `patch`."""

    name: str
    parts: dict[int, Patch]  # the patch of each part, by its index from 0
    patch: Patch | None = None  # a single patch, for whichever part selects the song
    tempo_bpm: float | None = None
    # By part and key, these are the offsets in semitones that MIDI's tuning messages have set.
    retuned_keys: Mapping[int, Mapping[int, float]] = {}


def read_set_list(path: Path, reader: PatchReader) -> list[Song]:
    """Return the songs of a set list, with all their patches loaded."""
    with yaml_io.reading(path, "set list", SET_LIST_VERSION, "songs: [violin]") as document:
        yaml_io.check_keys(document, ("songs", "description"), "a set list")
        with yaml_io.item_at(document, "songs") as rows:
            if not isinstance(rows, list) or not 0 < len(rows) <= MAX_SONGS:
                raise VaparError(f"it needs `songs:`, then 1 to {MAX_SONGS} lines like `- violin`")
        songs = []
        for index in range(len(rows)):
            with yaml_io.item_at(rows, index) as row:
                songs.append(_read_song(row, path.parent, reader, f"song {index + 1}"))
        return songs


def read_state(path: Path, reader: PatchReader) -> Song:
    """Return a saved state as a song that also resets the persistent parameters it does not set."""
    with yaml_io.reading(path, "state", STATE_VERSION, "parts: {1: violin}") as document:
        with yaml_io.item_at(document, "retuned_keys") as entries:
            retuned_keys = _read_retuned_keys({} if entries is None else entries)
        document.pop("retuned_keys", None)
        song = _read_multi_part_song(document, path.parent, reader, path.stem)
    parts = {
        index: patch.with_change(PatchChange({}, {}, _PERSISTENT_DEFAULTS | patch.values))
        for index, patch in song.parts.items()
    }
    return song._replace(parts=parts, retuned_keys=retuned_keys)


def save_state(
    path: Path,
    parts: Sequence[tuple[Patch, dict[str, Value]]],
    tempo_bpm: float,
    retuned_keys: Mapping[int, Mapping[int, float]],
) -> None:
    """Write a state from the tempo, and from each part's patch, values and retuned keys."""
    documents = {
        number: saving.to_document(*part, path.parent) for number, part in enumerate(parts, 1)
    }
    state: dict[str, Any] = {"parts": documents, "tempo_bpm": tempo_bpm}
    if retuned_keys:
        state["retuned_keys"] = {index + 1: dict(keys) for index, keys in retuned_keys.items()}
    version = STATE_VERSION if retuned_keys else 1
    yaml_io.write(saving.check_suffix(path), "state", version, state, ["parts"])


def _read_retuned_keys(entries: Any) -> dict[int, dict[int, float]]:
    """Return a state's offsets in semitones, by part index and key."""
    if not isinstance(entries, dict) or not all(isinstance(e, dict) for e in entries.values()):
        raise VaparError("retuned_keys needs a line for each part, such as `1: {60: -0.14}`")
    retuned_keys: dict[int, dict[int, float]] = {}
    for number in entries:
        with yaml_io.item_at(entries, number) as offsets:
            retuned_keys[_part_index(number)] = keys = {}
            for key, offset in offsets.items():
                if parse_number(key) not in range(KEY_COUNT):
                    raise VaparError(f"keys run from 0 to 127, so there is no {key!s:.40}")
                semitones = finite_float(parse_number(offset), "a key's offset")
                index = int(finite_float(parse_number(key), "a key"))
                keys[index] = min(max(semitones, -KEY_COUNT), KEY_COUNT)
    return retuned_keys


def _part_index(number: object) -> int:
    """Return the index, from 0, of a part that a file numbers from 1."""
    if parse_number(number) not in range(1, PARTS + 1):
        raise VaparError(f"parts run from 1 to {PARTS}, so there is no {number!s:.40}")
    return int(finite_float(parse_number(number), "a part")) - 1


def _read_song(row: Any, folder: Path, reader: PatchReader, default_name: str) -> Song:
    """Return the song that one entry of `songs` describes."""
    if isinstance(row, dict) and "parts" in row:
        return _read_multi_part_song(row, folder, reader, default_name)
    name, tempo_bpm = "", None
    if isinstance(row, dict):
        yaml_io.check_keys(row, ("name", "tempo_bpm", "parts", "patch", *KEYS), "a song")
        tempo_bpm, name = _pop_tempo_bpm(row), yaml_io.text(row.pop("name", None), "name")
    patch = _read_part_patch(row, folder, reader)
    return Song(name or patch.name, {}, patch, tempo_bpm)


def _read_multi_part_song(
    row: dict[Any, Any], folder: Path, reader: PatchReader, default_name: str
) -> Song:
    """Return the song or state of a mapping that has a `parts` key."""
    yaml_io.check_keys(row, ("name", "tempo_bpm", "parts"), "a song or state")
    with yaml_io.item_at(row, "parts") as entries:
        if not isinstance(entries, dict) or not entries:
            raise VaparError("it needs `parts:`, then indented lines such as `1: violin`")
    parts = {}
    for number in entries:
        with yaml_io.item_at(entries, number) as entry:
            if (index := _part_index(number)) in parts:
                raise VaparError(f"part {index + 1} is given twice; keep one")
            parts[index] = _read_part_patch(entry, folder, reader)
    return Song(
        yaml_io.text(row.get("name"), "name") or default_name, parts, None, _pop_tempo_bpm(row)
    )


def _pop_tempo_bpm(row: dict[Any, Any]) -> float | None:
    """Remove `tempo_bpm` from a mapping and return it, or return None if it is absent."""
    with yaml_io.item_at(row, "tempo_bpm"):
        tempo = row.pop("tempo_bpm", None)
        return None if tempo is None else finite_float(parse_number(tempo), "tempo_bpm")


def _read_part_patch(entry: Any, folder: Path, reader: PatchReader) -> Patch:
    """Return the patch of an entry, which is a patch's name or a mapping of patch keys.

    A mapping may name a base patch under `patch`, which its other keys override.
    """
    if not isinstance(entry, dict):
        return reader.read_patch(yaml_io.text(entry, "a patch's name"), folder)
    yaml_io.check_keys(entry, ("patch", *KEYS), "a part")
    with yaml_io.item_at(entry, "patch"):
        name = yaml_io.text(entry.pop("patch", None), "patch")
        base = reader.read_patch(name, folder) if name else None
    # Drop the stamps, because reloading the base patch's file alone would lose the overrides.
    return reader.read_document(entry, folder, base).with_change(PatchChange({"stamps": {}}))
