"""Patches: a model and the parameters to play it with."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ..models import model_file
from ..models.errors import VaparError, unknown
from ..models.model import Model
from . import courses, parameters
from .values import Value, from_text

FORMAT_VERSION = 1
FACTORY = Path(__file__).parent / "factory"
_KEYS = (
    "format_version",
    "description",
    "voice",
    "model",
    "morph_model",
    "contour",
    "path",
    "parameters",
)
_VOICES = ("learned",)
_LARGEST_BYTES = 1 << 20


@dataclass(frozen=True, eq=False)
class Patch:
    model: Model
    values: dict[str, Value]  # of every parameter that loading it sets
    description: str = ""
    morph_model: Model | None = None
    contour: courses.Course | None = None
    path: courses.Course | None = None


def factory_names() -> list[str]:
    return sorted(path.stem for path in FACTORY.glob("*.yaml"))


def load(source: str | os.PathLike[str]) -> Patch:
    """Load a factory patch by name, a patch file, or a model file with default parameters."""
    if source in factory_names():
        return _read(FACTORY / f"{source}.yaml")
    path = Path(os.path.expanduser(source))
    if not os.path.isfile(path):
        raise _missing("patch", path, factory_names())
    if path.suffix.lower() == model_file.SUFFIX or _looks_like_a_model(path):
        return Patch(model_file.load(path), _values({}, {}))
    return _read(path)


def load_model(source: str, folder: Path = Path()) -> Model:
    return model_file.load(find_model(source, folder))


def find_model(source: str, folder: Path = Path()) -> Path:
    """A factory model by name, or a model file, which may be named from `folder`."""
    factory = {path.stem: path for path in FACTORY.glob(f"*{model_file.SUFFIX}")}
    path = factory.get(source) or folder / os.path.expanduser(source)
    if not os.path.isfile(path):
        raise _missing("model", path, list(factory))
    return path


def _missing(kind: str, path: Path, factory: list[str]) -> VaparError:
    try:
        near = [file.name for file in path.parent.iterdir() if file.suffix in (".yaml", ".vapar")]
    except (OSError, ValueError):
        near = []
    remedy = f"there is no file {str(path)[:200]}, and `vapar patches` lists the factory's"
    return unknown(kind, path.name, factory + near, remedy)


def _looks_like_a_model(path: Path) -> bool:
    """safetensors opens with the length of its JSON header."""
    try:
        with path.open("rb") as file:
            return file.read(9)[4:] == b"\0\0\0\0{"
    except OSError:
        return False


def _read(path: Path) -> Patch:
    try:
        return _interpret(_document(path), path)
    except VaparError as error:
        raise VaparError(f"{path}: {error}") from error


def _document(path: Path) -> Any:
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise VaparError("it is too large for a patch; name a .yaml patch or a .vapar model")
        return yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise VaparError(f"cannot read it: {error.strerror}") from error
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else "it"
        raise VaparError(f"{line} is not valid YAML ({error.problem}); correct it") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise VaparError(
            "it is not readable YAML; save a patch as UTF-8 text, or name a .vapar model"
        ) from error


def _interpret(document: Any, path: Path) -> Patch:
    if not isinstance(document, dict):
        raise VaparError("it is not a patch; write lines such as `model: violin`")
    version = document.get("format_version", 1)
    if type(version) is not int or version < 1:
        raise VaparError(f"format_version must be a whole number; write {FORMAT_VERSION}")
    if version > FORMAT_VERSION:
        raise VaparError(
            f"it has patch format {version}, and this Vapar reads up to {FORMAT_VERSION}; "
            "upgrade Vapar"
        )
    for key in document:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS, f"a patch has {', '.join(_KEYS)}")
    if (voice := _text(document, "voice") or "learned") not in _VOICES:
        raise unknown("voice kind", voice, _VOICES, f"this Vapar plays {', '.join(_VOICES)}")
    if not (name := _text(document, "model")):
        raise VaparError("it names no model; add a line such as `model: violin`")
    folder, model = path.parent, load_model(name, path.parent)
    morph, contour, route = (_text(document, key) for key in ("morph_model", "contour", "path"))
    implied = {"gamaka": "contour"} if contour else {}
    implied |= {"walk": "path"} if route else {}
    return Patch(
        model,
        _values(document.get("parameters") or {}, implied),
        _text(document, "description"),
        load_model(morph, folder) if morph else None,
        courses.read_contour(folder / os.path.expanduser(contour)) if contour else None,
        courses.read_path(folder / os.path.expanduser(route), model) if route else None,
    )


def _text(document: dict[Any, Any], key: str) -> str:
    if isinstance(value := document.get(key), list | dict):
        raise VaparError(f"{key} must be one line of text")
    return "" if value is None else str(value)


def _values(given: Any, implied: dict[str, str]) -> dict[str, Value]:
    if not isinstance(given, dict):
        raise VaparError("parameters must be indented lines such as `gain_db: -6`")
    values = {p.name: p.clamp(p.default) for p in parameters.TABLE if not (p.performed or p.stays)}
    for name, value in (implied | given).items():
        parameter = parameters.find(name)
        if parameter.performed:
            raise VaparError(f"{name} is played, not stored; remove it from the patch")
        values[name] = parameter.clamp(from_text(value))
    return values
