"""Writing a patch as it sounds now."""

from pathlib import Path
from typing import Any

from ..base.errors import VaparError
from . import parameters, yaml_io
from .folders import FACTORY
from .patch import FORMAT_VERSION, Patch
from .values import Value

_MARKS = ("model", "voice", "effect")


def save_patch(path: Path, patch: Patch, values: dict[str, Value]) -> None:
    """The stage's settings are left out, unless the patch came with them."""
    stage = {p.name for p in parameters.STAGE} - set(patch.values)
    own = {name: value for name, value in values.items() if name not in stage}
    keys = to_document(patch, own, path.parent)
    yaml_io.write(checked(path), "patch", FORMAT_VERSION, keys, _MARKS)


def check_output(path: Path) -> None:
    """Fail now if a patch cannot be saved there."""
    yaml_io.check_replaceable(checked(path), "patch", _MARKS)


def checked(path: Path) -> Path:
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise VaparError(f"cannot write {path}: end its name with .yaml")
    return path


def to_document(patch: Patch, values: dict[str, Value], folder: Path) -> dict[str, Any]:
    """A patch's keys, for a file in `folder`."""
    keys: dict[str, Any] = {"voice": patch.voice, "model": None, "description": patch.description}
    keys |= {key: _name(file, folder) for key, file in patch.files.items()}
    if values.get("tuning") != "scala":
        keys["scl"] = keys["kbm"] = None
    for key, course in (("contour", patch.contour), ("path", patch.path)):
        if course and key not in keys:
            rows = course.values[:, 0] if key == "contour" else course.values
            keys[key] = {"seconds": course.seconds, "points": rows.astype(float).round(6).tolist()}
    # A morph model or a path stays in a patch whose voice changes to a kind that cannot use it.
    keys = {key: value for key, value in keys.items() if patch.voice_kind.accepts(key)}
    # A default is written too where a key above, or the last patch, would overrule it.
    needed = {"gamaka": patch.contour, "walk": patch.path}
    keys["parameters"] = {
        p.name: values[p.name]
        for p in parameters.TABLE
        if p.name in values
        and not p.transient
        and (
            values[p.name] != p.clamp(p.default)
            or needed.get(p.name)
            or (p.persistent and p.name in patch.values)
        )
    }
    keys["modulation"] = [route.document() for route in patch.modulation]
    keys["controllers"] = [mapping.document() for mapping in patch.controllers]
    return {key: value for key, value in keys.items() if value}


def _name(file: Path, folder: Path) -> str:
    """A file within the folder is named from it, so that the two can move together."""
    if file.parent == FACTORY:
        return file.stem
    if not file.is_relative_to(folder.absolute()):
        return str(file)
    name = file.relative_to(folder.absolute()).as_posix()
    return name if "." in name and not name.startswith("~") else f"./{name}"
