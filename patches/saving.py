"""Saving a patch with the parameter values that it is being played with."""

from pathlib import Path
from typing import Any

from ..base.errors import VaparError
from . import parameters, yaml_io
from .folders import FACTORY
from .patch import FORMAT_VERSION, Patch
from .patch_models import voice_of
from .values import Value

_MARKER_KEYS = ("model", "voice", "effect")  # A file with any of these keys is a patch.


def save_patch(path: Path, patch: Patch, values: dict[str, Value]) -> None:
    """Write a patch with these values. Part setup values are saved only if the patch set them."""
    omitted = {parameter.name for parameter in parameters.PART_SETUP} - set(patch.values)
    saved_values = {name: value for name, value in values.items() if name not in omitted}
    document = to_document(patch, saved_values, path.parent)
    yaml_io.write(check_suffix(path), "patch", FORMAT_VERSION, document, _MARKER_KEYS)


def check_output(path: Path) -> None:
    """Raise `VaparError` if a patch cannot be saved at `path`, so that a command can fail early."""
    yaml_io.check_replaceable(check_suffix(path), "patch", _MARKER_KEYS)


def check_suffix(path: Path) -> Path:
    """Return the path, or raise `VaparError` if it does not end with a YAML suffix."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise VaparError(f"cannot write {path}: end its name with .yaml")
    return path


def to_document(patch: Patch, values: dict[str, Value], folder: Path) -> dict[str, Any]:
    """Return the YAML mapping of a patch with these values, for a file in `folder`."""
    document: dict[str, Any] = {
        "voice": patch.voice,
        "model": None,
        "description": patch.description,
    }
    document |= {key: _file_reference(file, folder) for key, file in patch.files.items()}
    if values.get("tuning") != "scala":
        document["scl"] = document["kbm"] = None
    for key, curve in (("contour", patch.contour), ("path", patch.path)):
        if curve and key not in document:
            rows = curve.values[:, 0] if key == "contour" else curve.values
            document[key] = {
                "seconds": curve.seconds,
                "points": rows.astype(float).round(6).tolist(),
            }
    # A morph model or a path stays in a patch whose voice changes to a kind that cannot use it.
    document = {key: value for key, value in document.items() if patch.voice_kind.accepts(key)}
    if patch.morph_model and voice_of(patch.morph_model) != patch.voice:
        document.pop("morph_model", None)
    # A default is written only where leaving it out would change the value: loading a contour or
    # a path selects it, a model has defaults of its own, and a persistent parameter keeps the
    # previous patch's value.
    curve_selectors = {"gamaka": patch.contour, "walk": patch.path}
    document["parameters"] = {
        parameter.name: values[parameter.name]
        for parameter in parameters.TABLE
        if parameter.name in values
        and not parameter.transient
        and (
            values[parameter.name] != parameter.clamp(parameter.default)
            or parameter.name in patch.model_defaults
            or curve_selectors.get(parameter.name)
            or (parameter.persistent and parameter.name in patch.values)
        )
    }
    document["modulation"] = [route.to_document() for route in patch.modulation]
    document["controllers"] = [mapping.to_document() for mapping in patch.controllers]
    return {key: value for key, value in document.items() if value}


def _file_reference(file: Path, folder: Path) -> str:
    """Return the name by which a patch in `folder` refers to a file.

    A factory file goes by its stem. A file under `folder` gets a relative name, so that the two can
    be moved together.
    """
    if file.parent == FACTORY:
        return file.stem
    if not file.is_relative_to(folder.absolute()):
        return str(file)
    name = file.relative_to(folder.absolute()).as_posix()
    return name if "." in name and not name.startswith("~") else f"./{name}"
