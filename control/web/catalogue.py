"""What the panel builds itself from: the parameter table, and the files that it can offer."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...models import container
from ...patches import parameters, patch, scales
from ...patches.folders import FACTORY, Sandbox
from ...patches.values import AUTO, NOTE_NAMES

_MOST_ENTRIES, _DEPTH = 5_000, 2
_LISTS = ("patches", "models", "effects", "states", "tunings")
_BY_KIND = {"anne": "effects", "canne": "patches", "blend": None, "morph": None}
_SUGGESTIONS = {"scale": (AUTO, *scales.NAMED), "tonic": (AUTO, *NOTE_NAMES)}


def table() -> list[dict[str, Any]]:
    return [
        {
            **p._asdict(),
            "words": p.words and p.words.range_text,
            "choices": getattr(p.words, "names", None),
            "suggestions": _SUGGESTIONS.get(p.name),
        }
        for p in parameters.TABLE
    ]


def files(fence: Sandbox) -> dict[str, list[dict[str, str]]]:
    """By kind, each with the name to show and the source to load."""
    found: dict[str, list[dict[str, str]]] = {kind: [] for kind in _LISTS}
    for path in sorted(FACTORY.iterdir()):
        # A factory model that plays has a patch of its name.
        if (kind := _kind(path)) and (kind != "patches" or path.suffix == ".yaml"):
            found[kind].append({"name": path.stem, "source": path.stem, "folder": "Factory"})
    for folder in fence.writable_folders:
        for path in itertools.islice(_walk(folder, _DEPTH), _MOST_ENTRIES):
            if fence.may_read(path) and (kind := _kind(path)):
                entry = {"name": patch.name_of(path), "source": str(path)}
                found[kind].append({**entry, "folder": str(path.parent.relative_to(folder.parent))})
    return found


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        for path in sorted(p for p in folder.iterdir() if not p.name.startswith(".")):
            yield path
            if depth > 1 and os.path.isdir(path) and not os.path.islink(path):
                yield from _walk(path, depth - 1)


def _kind(path: Path) -> str | None:
    suffix = path.suffix.lower() if os.path.isfile(path) else ""
    if suffix in (".yaml", ".yml"):
        with contextlib.suppress(OSError), path.open("rb") as file:
            key = re.search(rb"(?m)^(songs|parts):", file.read(4_096))
            return "patches" if not key else "states" if key[1] == b"parts" else None
    if suffix == container.SUFFIX:
        return _BY_KIND.get(container.read_kind(path), "models")
    return "tunings" if suffix == ".scl" else None
