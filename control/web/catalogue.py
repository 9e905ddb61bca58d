"""The data from which the panel builds its controls: the parameters, and the loadable files."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...models import container
from ...models.decaying import file as decaying_file
from ...patches import parameters, patch, scales
from ...patches.folders import FACTORY, Sandbox
from ...patches.values import AUTO, NOTE_NAMES

_MAX_ENTRIES, _MAX_DEPTH = 5_000, 2  # of the search in each folder
_CATEGORIES = ("patches", "models", "effects", "states", "tunings")
# The category of each kind of model file. None hides it, and any other kind is among the models.
_MODEL_CATEGORIES = {"anne": "effects", "canne": "patches", "blend": None, "morph": None}
_SUGGESTIONS = {"scale": (AUTO, *scales.NAMED), "tonic": (AUTO, *NOTE_NAMES)}


def parameter_table() -> list[dict[str, Any]]:
    """Return a JSON object for each parameter, with any words that it takes."""
    return [
        {
            **parameter._asdict(),
            "words": parameter.words and parameter.words.range_text,
            "choices": getattr(parameter.words, "names", None),
            "suggestions": _SUGGESTIONS.get(parameter.name),
        }
        for parameter in parameters.TABLE
    ]


def list_files(sandbox: Sandbox) -> dict[str, list[dict[str, str]]]:
    """Return the factory's and the sandbox's files by category.

    Each has the `name` and the `folder` to show, and the `source` to load. A decaying model has
    its `kind` too.
    """
    found: dict[str, list[dict[str, str]]] = {category: [] for category in _CATEGORIES}
    for path in sorted(FACTORY.iterdir()):
        # A playable factory model has a patch of the same name, so only the patch is listed.
        if (category := _category_of(path)) and (category != "patches" or path.suffix == ".yaml"):
            found[category].append(_entry(path, path.stem, "Factory"))
    for folder in sandbox.writable_folders:
        for path in itertools.islice(_walk(folder, _MAX_DEPTH), _MAX_ENTRIES):
            if sandbox.may_read(path) and (category := _category_of(path)):
                shown_folder = str(path.parent.relative_to(folder.parent))
                found[category].append(_entry(path, str(path), shown_folder))
    return found


def _entry(path: Path, source: str, folder: str) -> dict[str, str]:
    """Return what `list_files` gives for one file."""
    entry = {"name": patch.name_of(path), "source": source, "folder": folder}
    decays = (
        path.suffix.lower() == container.SUFFIX and container.read_kind(path) == decaying_file.KIND
    )
    return entry | {"kind": decaying_file.KIND} if decays else entry


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    """Yield a folder's entries down to a depth. Skip hidden ones, and enter no linked folder."""
    with contextlib.suppress(OSError):
        for path in sorted(p for p in folder.iterdir() if not p.name.startswith(".")):
            yield path
            if depth > 1 and os.path.isdir(path) and not os.path.islink(path):
                yield from _walk(path, depth - 1)


def _category_of(path: Path) -> str | None:
    """Return a file's category, or None for a file that the panel does not offer."""
    suffix = path.suffix.lower() if os.path.isfile(path) else ""
    if suffix in (".yaml", ".yml"):
        with contextlib.suppress(OSError), path.open("rb") as file:
            key = re.search(rb"(?m)^(songs|parts):", file.read(4_096))
            return "patches" if not key else "states" if key[1] == b"parts" else None
    if suffix == container.SUFFIX:
        return _MODEL_CATEGORIES.get(container.read_kind(path), "models")
    return "tunings" if suffix == ".scl" else None
