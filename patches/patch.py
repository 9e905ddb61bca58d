"""Patches: a model, and all that says how to play it."""

import dataclasses
import os
import re
import urllib.parse
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..base.errors import VaparError, unknown_name_error
from ..models import container, model_file
from ..models.instrument import networks
from ..models.instrument.model import Model
from ..models.spectral import model as spectral
from ..models.spectral.model import SpectralModel
from . import curves, parameters, routes, scala, yaml_io, yaml_tree
from .folders import ANYWHERE, FACTORY, Folders
from .values import Value, parse_number, switch_of
from .voice_kinds import FM, VOICE_BY_MODEL_KIND, VOICE_KINDS, VoiceKind

FORMAT_VERSION = 1
_PIECES = ("description", "morph_model", "effect", "contour", "path", "modulation", "controllers")
KEYS = ("voice", "model", *_PIECES, "scl", "kbm", "parameters")
_DEFAULTS = {
    p.name: p.clamp(p.default) for p in parameters.TABLE if not (p.transient or p.persistent)
}

# Windows keeps the names of its devices, whatever follows a dot.
_UNFIT = re.compile(r'(?i)^[.~]|[%<>:"/\\|?*\0-\x1f]|^(?=(con|prn|aux|nul|(com|lpt)\d)(\.|$)).')

FileStamp = tuple[int, int, int] | None


@dataclass(frozen=True)
class PatchChange:
    """Some fields of a patch, the files that they came from, and the settings that they imply."""

    fields: dict[str, Any]
    files: dict[str, Path | None] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Patch:
    model: Model | None  # a learned voice's
    values: dict[str, Value]  # of every parameter that loading it sets
    voice: str  # a key of `VOICE_KINDS`
    description: str = ""
    spectra: SpectralModel | None = None  # a spectral voice's or a morph's model
    effect: SpectralModel | None = None
    morph_model: Model | None = None
    contour: curves.Curve | None = None
    path: curves.Curve | None = None
    tuning: scala.Tuning | None = None
    modulation: tuple[routes.Route, ...] = ()
    controllers: tuple[routes.Route, ...] = ()
    files: dict[str, Path] = field(default_factory=dict)  # by the key that names each
    # Where it came from, so that it can be read again once any of those files has changed.
    source: Path | None = None
    stamps: dict[Path, FileStamp] = field(default_factory=dict)
    folders: Folders = ANYWHERE

    def __post_init__(self) -> None:
        """Raise `ValueError` unless `voice` is the kind that plays the patch's model."""
        playable = self.voice_kind.model_kinds
        kinds = [_kind(model) for model in (self.model, self.spectra) if model]
        if len(kinds) != (1 if playable else 0) or any(kind not in playable for kind in kinds):
            raise ValueError(f"{self.voice_kind.noun_phrase} voice cannot play the models {kinds}")

    @property
    def voice_kind(self) -> VoiceKind:
        """The row of the voice kinds' table that `voice` names."""
        return VOICE_KINDS[self.voice]

    @property
    def voice_model(self) -> Model | SpectralModel | None:
        """The model that the voice plays, or None if its kind plays no model."""
        return self.model or self.spectra

    @property
    def name(self) -> str:
        return name_of(self.source or self.files.get("model") or Path(self.voice))

    @property
    def credits(self) -> str:
        each = [model.credits for model in (self.voice_model, self.effect) if model]
        return " ".join(dict.fromkeys(each))

    def with_change(self, change: PatchChange) -> "Patch":
        files = {key: path for key, path in {**self.files, **change.files}.items() if path}
        values = self.values | change.values
        return dataclasses.replace(self, files=files, values=values, **change.fields)


def defaults() -> dict[str, Value]:
    """The values of a patch that names none."""
    return dict(_DEFAULTS)


def file_name(name: str) -> str:
    """Any name, as one that every system takes for a file. `name_of` reverses it."""
    if not name:
        raise VaparError("the name cannot be empty")
    return _UNFIT.sub(lambda found: f"%{ord(found[0]):02X}", name)


def name_of(path: Path) -> str:
    return urllib.parse.unquote(path.stem)


def factory_names() -> list[str]:
    return sorted(path.stem for path in FACTORY.glob("*.yaml"))


def file_stamp(path: Path) -> FileStamp:
    """It changes when the file does."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def load(source: str | os.PathLike[str], folders: Folders = ANYWHERE) -> Patch:
    """Load a factory patch by name, a patch file, or a model file with default parameters."""
    return PatchReader(folders).read_patch(source)


def load_model(source: str) -> Model:
    return model_file.load(find_model(source))


def find_model(source: str, folders: Folders = ANYWHERE, beside: Path | None = None) -> Path:
    """A factory model by name, or a model file."""
    factory = {path.stem: path for path in FACTORY.glob(f"*{container.SUFFIX}")}
    path = factory.get(source) or folders.find(source, beside)
    path = path if os.path.isfile(path) else factory.get(source.lower(), path)
    if not os.path.isfile(path):
        raise _missing("model", path, list(factory))
    return path


class PatchReader:
    """For one load. Patches that name the same model share it."""

    def __init__(self, folders: Folders = ANYWHERE) -> None:
        self.folders = folders
        self.stamps: dict[Path, FileStamp] = {}  # of each file, from before it was read
        self._models: dict[Path, Model | SpectralModel] = {}

    def find(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        path = self.folders.find(name, beside)
        self.stamps.setdefault(path, file_stamp(path))
        return path

    def read_patch(self, source: str | os.PathLike[str], beside: Path | None = None) -> Patch:
        if source in factory_names():
            source = FACTORY / f"{source}.yaml"
        path = self.find(source, beside)
        if not os.path.isfile(path) and not path.suffix:
            path = next(filter(os.path.isfile, [self.find(f"{source}.yaml", beside)]), path)
        if not os.path.isfile(path) and str(source).lower() in factory_names():
            return self.read_patch(str(source).lower())
        if not os.path.isfile(path):
            raise _missing("patch", path, factory_names())
        if path.suffix.lower() == container.SUFFIX or _looks_like_a_model(path):
            patch = self._of_model(path)
        else:
            with yaml_io.reading(path, "patch", FORMAT_VERSION, "model: violin") as document:
                patch = self.interpret(document, path.parent)
        stamps = {file: self.stamps[file] for file in (path, *patch.files.values())}
        return dataclasses.replace(patch, source=path, stamps=stamps, folders=self.folders)

    def interpret(self, document: Any, folder: Path, base: Patch | None = None) -> Patch:
        """A patch's keys. Those that are absent keep what `base` has."""
        yaml_io.check_keys(document, KEYS, "a patch")
        with yaml_io.at(document, "voice") as voice:
            if (voice := yaml_io.text(voice, "voice").lower()) not in ("", *VOICE_KINDS):
                remedy = f"choose {', '.join(VOICE_KINDS)}"
                raise unknown_name_error("voice kind", voice, VOICE_KINDS, remedy)
        kind, patch = VOICE_KINDS.get(voice), base or _blank_patch()
        with yaml_io.at(document, "model") as name:
            if name := yaml_io.text(name, "model"):
                if kind and not kind.model_kinds:
                    raise VaparError(f"{kind.noun_phrase} patch has no model; remove this line")
                path = find_model(name, self.folders, folder)
                model = self._model(path, kind.model_kinds if kind else VOICE_BY_MODEL_KIND)
                patch = patch.with_change(_voice_change(_voice_of(model), model, path))
            elif kind and not kind.model_kinds:
                patch = patch.with_change(_voice_change(voice))
            elif voice not in ("", patch.voice) or not (base or document.get("effect")):
                raise VaparError("it names no model; add a line such as `model: violin`")
        for key in _PIECES:
            with yaml_io.at(document, key) as value:
                if value is not None and value != "":
                    patch = patch.with_change(self.read_change(key, value, patch, folder))
        with yaml_io.at(document, "scl" if document.get("scl") else "kbm"):
            scl, kbm = (yaml_io.text(document.get(key), key) for key in ("scl", "kbm"))
            patch = patch.with_change(self.read_tuning(scl, kbm, folder)) if scl or kbm else patch
        with yaml_io.at(document, "parameters") as given:
            return patch.with_change(PatchChange({}, {}, _values({} if given is None else given)))

    def read_change(
        self, key: str, value: Any, patch: Patch, beside: Path | None = None
    ) -> PatchChange:
        """What one more key of a patch says."""
        if key == "description":
            return PatchChange({key: yaml_io.text(value, key)})
        if key in ("modulation", "controllers"):
            read = routes.read_routes if key == "modulation" else routes.read_mappings
            return PatchChange({key: read(value)})
        if not patch.voice_kind.accepts(key):
            raise VaparError(
                f"{patch.voice_kind.noun_phrase} patch has no {key}; load a learned patch first"
            )
        if key == "effect" and switch_of(value) is False:
            return PatchChange({key: None}, {key: None})
        if key in ("morph_model", "effect"):
            path = find_model(yaml_io.text(value, key), self.folders, beside)
            kinds = [spectral.ANNE] if key == "effect" else networks.NETWORK_KINDS
            return PatchChange({key: self._model(path, kinds)}, {key: path})
        file = None if isinstance(value, dict) else self.find(yaml_io.text(value, key), beside)
        if key == "contour":
            course = curves.read_contour(file) if file else curves.contour(*_course(value))
            return PatchChange({key: course}, {key: file}, {"gamaka": "contour"})
        model = patch.voice_model
        assert model
        course = curves.read_path(file, model) if file else curves.path(*_course(value))
        return PatchChange({key: course}, {key: file}, {"walk": "path"})

    def read_tuning(self, scl: str, kbm: str, beside: Path | None = None) -> PatchChange:
        scale, keyboard = (self.find(name, beside) if name else None for name in (scl, kbm))
        files = {"scl": scale, "kbm": keyboard}
        return PatchChange({"tuning": scala.read(scale, keyboard)}, files, {"tuning": "scala"})

    def _model(self, path: Path, kinds: Collection[str]) -> Model | SpectralModel:
        if path not in self._models:
            self.stamps.setdefault(path, file_stamp(path))
            self._models[path] = container.read(path, kinds, _assemble)
        model = self._models[path]
        container.check_kind(path, _kind(model), kinds)
        return model

    def _of_model(self, path: Path) -> Patch:
        """An effect alone is for the microphone."""
        model = self._model(path, (*VOICE_BY_MODEL_KIND, spectral.ANNE))
        if _kind(model) != spectral.ANNE:
            return _blank_patch().with_change(_voice_change(_voice_of(model), model, path))
        return _blank_patch().with_change(
            PatchChange({"effect": model}, {"effect": path}, {"effect_microphone": 1.0})
        )


def _blank_patch() -> Patch:
    """Return a patch with default values and the FM voice, which needs no model."""
    return Patch(None, defaults(), FM)


def _voice_of(model: Model | SpectralModel) -> str:
    """Return the name of the voice kind that plays a model."""
    return VOICE_BY_MODEL_KIND[_kind(model)]


def _voice_change(
    voice: str, model: Model | SpectralModel | None = None, path: Path | None = None
) -> PatchChange:
    """Return the change that gives a patch a voice kind, and the model read from `path` if any."""
    fields = {
        "model": model if isinstance(model, Model) else None,
        "spectra": model if isinstance(model, SpectralModel) else None,
        "voice": voice,
    }
    return PatchChange(fields, {"model": path})


def _assemble(tensors: container.Tensors, metadata: dict[str, str]) -> Model | SpectralModel:
    return (model_file if metadata["kind"] in networks.NETWORK_KINDS else spectral).assemble(
        tensors, metadata
    )


def _kind(model: Model | SpectralModel) -> str:
    return model.networks.kind if isinstance(model, Model) else model.kind


def _course(value: dict[Any, Any]) -> tuple[Any, Any]:
    yaml_io.check_keys(value, ("seconds", "points"), "a contour or path")
    return _numbers(value.get("points")), parse_number(value.get("seconds"))


def _numbers(written: Any) -> Any:
    is_list = isinstance(written, yaml_tree.List)
    return [_numbers(each) for each in written] if is_list else parse_number(written)


def _missing(kind: str, path: Path, factory: list[str]) -> VaparError:
    try:
        near = [file.name for file in path.parent.iterdir() if file.suffix in (".yaml", ".vapar")]
    except (OSError, ValueError):
        near = []
    remedy = f"there is no file {str(path)[:200]}, and `vapar patches` lists the factory's"
    return unknown_name_error(kind, path.name, factory + near, remedy)


def _looks_like_a_model(path: Path) -> bool:
    """safetensors opens with the length of its JSON header."""
    try:
        with path.open("rb") as file:
            return file.read(9)[4:] == b"\0\0\0\0{"
    except OSError:
        return False


def _values(given: Any) -> dict[str, Value]:
    if not isinstance(given, dict):
        raise VaparError("parameters must be indented lines such as `gain_db: -6`")
    values = {}
    for name in given:
        with yaml_io.at(given, name) as value:
            parameter = parameters.find(name)
            if parameter.transient:
                raise VaparError(f"{name} is played, not stored; remove it from the patch")
            values[name] = parameter.read(value)
    return values
