"""Patches and their reader. A patch holds a voice kind, its model and the settings to play it."""

import dataclasses
import os
import re
import urllib.parse
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..base.errors import VaparError, VaparWarning, unknown_name_error
from ..models import container, model_file
from ..models.decaying.model import DecayingModel
from ..models.instrument.model import Model
from ..models.spectral import model as spectral
from ..models.spectral.model import SpectralModel
from . import curves, parameters, patch_models, routes, scala, yaml_io, yaml_tree
from .folders import ANYWHERE, FACTORY, Folders
from .patch_models import AnyModel, kind_of, voice_of
from .values import AUTO, Value, parse_number, parse_switch
from .voice_kinds import DECAYING, FM, LEARNED, VOICE_BY_MODEL_KIND, VOICE_KINDS, VoiceKind

FORMAT_VERSION = 1
_OPTIONAL_KEYS = (
    "description",
    "morph_model",
    "effect",
    "contour",
    "path",
    "modulation",
    "controllers",
)
KEYS = ("voice", "model", *_OPTIONAL_KEYS, "scl", "kbm", "parameters")
_DEFAULTS = {
    p.name: p.clamp(p.default) for p in parameters.TABLE if not (p.transient or p.persistent)
}

# The characters to escape. Windows reserves its device names, such as `con`, with any suffix.
_UNSAFE_IN_FILE_NAME = re.compile(
    r'(?i)^[.~]|[%<>:"/\\|?*\0-\x1f]|^(?=(con|prn|aux|nul|(com|lpt)\d)(\.|$)).'
)

FileStamp = tuple[int, int, int] | None  # the modification time in ns, the size and the inode


@dataclass(frozen=True)
class PatchChange:
    """An edit to a patch, which `Patch.with_change` applies.

    A change of the voice kind or of its model must carry `voice` and all three model fields.
    """

    fields: dict[str, Any]  # new values of `Patch` fields, by name
    files: dict[str, Path | None] = field(default_factory=dict)  # their files; None removes one
    values: dict[str, Value] = field(default_factory=dict)  # the parameter values to set


@dataclass(frozen=True, eq=False)
class Patch:
    """A loaded patch, with every file that it names already read. Treat it as immutable."""

    model: Model | None  # the model of a learned voice
    values: dict[str, Value]  # the value of every parameter that loading the patch sets
    voice: str  # a key of `VOICE_KINDS`
    description: str = ""
    spectra: SpectralModel | None = None  # the model of a spectral or a morph voice
    effect: SpectralModel | None = None
    morph_model: Model | DecayingModel | None = None
    contour: curves.Curve | None = None
    path: curves.Curve | None = None
    tuning: scala.Tuning | None = None
    modulation: tuple[routes.Route, ...] = ()
    controllers: tuple[routes.Route, ...] = ()
    files: dict[str, Path] = field(default_factory=dict)  # the files that it names, by patch key
    decaying_model: DecayingModel | None = None  # the model of a decaying voice
    # These fields let the patch be read again when one of its files changes.
    source: Path | None = None
    stamps: dict[Path, FileStamp] = field(default_factory=dict)
    folders: Folders = ANYWHERE

    def __post_init__(self) -> None:
        """Raise `ValueError` unless `voice` is the kind that plays the patch's model."""
        playable = self.voice_kind.model_kinds
        kinds = [
            kind_of(model) for model in (self.model, self.decaying_model, self.spectra) if model
        ]
        if len(kinds) != (1 if playable else 0) or any(kind not in playable for kind in kinds):
            raise ValueError(f"{self.voice_kind.noun_phrase} voice cannot play the models {kinds}")

    @property
    def voice_kind(self) -> VoiceKind:
        """The row of the voice kinds' table that `voice` names."""
        return VOICE_KINDS[self.voice]

    @property
    def voice_model(self) -> AnyModel | None:
        """The model that the voice plays, or None if its kind plays no model."""
        return self.model or self.decaying_model or self.spectra

    @property
    def name(self) -> str:
        """The name of the patch's file, or else of its model, or else of its voice kind."""
        return name_of(self.source or self.files.get("model") or Path(self.voice))

    @property
    def credits(self) -> str:
        """The credits of the voice's model and of the effect, without repeats."""
        credits = [model.credits for model in (self.voice_model, self.effect) if model]
        return " ".join(dict.fromkeys(credits))

    @property
    def articulations(self) -> list[str]:
        """The names of the model's articulations, in the order of their key switches."""
        model = self.model or self.decaying_model
        return patch_models.articulation_names(model) if model else []

    @property
    def model_defaults(self) -> dict[str, Value]:
        """The values that the model gives to parameters which the patch leaves out.

        A factory model gives none, because patches that were saved with an earlier factory leave
        out each value that was at its usual default. The factory's own patches state them.
        """
        model = self.model or self.decaying_model
        if not model or self.files.get("model", Path()).parent == FACTORY:
            return {}
        return {name: parameters.find(name).clamp(v) for name, v in model.defaults.items()}

    def check_articulation(self, name: Value) -> None:
        """Raise `VaparError` unless `name` is `auto` or one of the model's articulations."""
        if name != AUTO and name not in self.articulations:
            choices = [AUTO, *self.articulations]
            remedy = f"{self.name} has {', '.join(choices)}"
            raise unknown_name_error("articulation", name, choices, remedy)

    def with_change(self, change: PatchChange) -> "Patch":
        """Return a copy of the patch with a change applied."""
        files = {key: path for key, path in {**self.files, **change.files}.items() if path}
        values = self.values | change.values
        return dataclasses.replace(self, files=files, values=values, **change.fields)


def defaults() -> dict[str, Value]:
    """Return the parameter values of a patch that sets none."""
    return dict(_DEFAULTS)


def file_name(name: str) -> str:
    """Return a name escaped so that every system accepts it for a file. `name_of` reverses this."""
    if not name:
        raise VaparError("the name cannot be empty")
    return _UNSAFE_IN_FILE_NAME.sub(lambda match: f"%{ord(match[0]):02X}", name)


def name_of(path: Path) -> str:
    """Return the name to show for a file: its stem, with the escapes of `file_name` undone."""
    return urllib.parse.unquote(path.stem)


def factory_names() -> list[str]:
    """Return the names of the factory patches, sorted."""
    return sorted(path.stem for path in FACTORY.glob("*.yaml"))


def file_stamp(path: Path) -> FileStamp:
    """Return a value that changes whenever the file does, or None if the file cannot be found."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def load(source: str | os.PathLike[str], folders: Folders = ANYWHERE) -> Patch:
    """Load a factory patch by name, a patch file, or a model file with default parameters."""
    return PatchReader(folders).read_patch(source)


def load_model(source: str) -> Model:
    """Load a learned instrument from a factory model's name or a model file."""
    return model_file.load(find_model(source))


def find_model(source: str, folders: Folders = ANYWHERE, beside: Path | None = None) -> Path:
    """Return the path of a factory model or a model file, or raise `VaparError`."""
    factory = {path.stem: path for path in FACTORY.glob(f"*{container.SUFFIX}")}
    path = factory.get(source) or folders.find(source, beside)
    path = path if os.path.isfile(path) else factory.get(source.lower(), path)
    if not os.path.isfile(path):
        raise _not_found_error("model", path, list(factory))
    return path


class PatchReader:
    """A reader for one load of a patch, a set list or a state.

    Patches that name the same model file share one model. The reader does file I/O, so it is for
    control threads only.
    """

    def __init__(self, folders: Folders = ANYWHERE) -> None:
        self.folders = folders
        self.stamps: dict[Path, FileStamp] = {}  # each file's stamp, taken before reading it
        self._models: dict[Path, AnyModel] = {}

    def find(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        """Return the path of a file to read, and record the file's stamp."""
        path = self.folders.find(name, beside)
        self.stamps.setdefault(path, file_stamp(path))
        return path

    def read_patch(self, source: str | os.PathLike[str], beside: Path | None = None) -> Patch:
        """Read a factory patch by name, a patch file, or a model file with default parameters.

        The suffix `.yaml` may be left out. A relative name starts from the folder `beside`.
        """
        if source in factory_names():
            source = FACTORY / f"{source}.yaml"
        path = self.find(source, beside)
        if not os.path.isfile(path) and not path.suffix:
            path = next(filter(os.path.isfile, [self.find(f"{source}.yaml", beside)]), path)
        if not os.path.isfile(path) and str(source).lower() in factory_names():
            return self.read_patch(str(source).lower())
        if not os.path.isfile(path):
            raise _not_found_error("patch", path, factory_names())
        if path.suffix.lower() == container.SUFFIX or patch_models.looks_like_a_model(path):
            patch = self._patch_from_model_file(path)
        else:
            with yaml_io.reading(path, "patch", FORMAT_VERSION, "model: violin") as document:
                patch = self.read_document(document, path.parent)
        stamps = {file: self.stamps[file] for file in (path, *patch.files.values())}
        return dataclasses.replace(patch, source=path, stamps=stamps, folders=self.folders)

    def read_document(self, document: Any, folder: Path, base: Patch | None = None) -> Patch:
        """Return the patch that a YAML mapping describes, whose files are named from `folder`.

        Keys that the mapping lacks keep their values from `base`, or else their defaults.
        """
        yaml_io.check_keys(document, KEYS, "a patch")
        patch = self._read_voice(document, folder, base)
        for key in _OPTIONAL_KEYS:
            with yaml_io.item_at(document, key) as value:
                if value is not None and value != "":
                    patch = patch.with_change(self.read_change(key, value, patch, folder))
        with yaml_io.item_at(document, "scl" if document.get("scl") else "kbm"):
            scl, kbm = (yaml_io.text(document.get(key), key) for key in ("scl", "kbm"))
            patch = patch.with_change(self.read_tuning(scl, kbm, folder)) if scl or kbm else patch
        with yaml_io.item_at(document, "parameters") as settings:
            values = _read_parameters({} if settings is None else settings)
        try:
            patch.check_articulation(values.get("articulation", AUTO))
        except VaparError as error:  # The model may have been trained again, so play on.
            warnings.warn(f"{error}. It plays as with {AUTO}.", VaparWarning, 1)
        return patch.with_change(PatchChange({}, {}, values))

    def read_change(
        self, key: str, value: Any, patch: Patch, beside: Path | None = None
    ) -> PatchChange:
        """Return the change that one of the optional keys, such as `effect`, makes to `patch`."""
        if key == "description":
            return PatchChange({key: yaml_io.text(value, key)})
        if key in ("modulation", "controllers"):
            read = routes.read_routes if key == "modulation" else routes.read_mappings
            return PatchChange({key: read(value)})
        if not patch.voice_kind.accepts(key):
            raise VaparError(
                f"{patch.voice_kind.noun_phrase} patch has no {key}; load a learned patch first"
            )
        if key == "effect" and parse_switch(value) is False:
            return PatchChange({key: None}, {key: None})
        if key in ("morph_model", "effect"):
            path = find_model(yaml_io.text(value, key), self.folders, beside)
            kinds = [spectral.ANNE] if key == "effect" else model_file.INSTRUMENT_KINDS
            other = self._read_model(path, kinds)
            if key == "morph_model" and voice_of(other) != patch.voice:
                wanted = "plucked or struck" if patch.voice == DECAYING else "sustained"
                raise VaparError(
                    "a sustained and a decaying instrument cannot morph; "
                    f"name a {wanted} one in place of {name_of(path)}"
                )
            return PatchChange({key: other}, {key: path})
        file = None if isinstance(value, dict) else self.find(yaml_io.text(value, key), beside)
        if key == "contour":
            curve = (
                curves.read_contour(file) if file else curves.contour(*_read_inline_curve(value))
            )
            return PatchChange({key: curve}, {key: file}, {"gamaka": "contour"})
        model = patch.voice_model
        assert isinstance(model, Model | SpectralModel)
        curve = curves.read_path(file, model) if file else curves.path(*_read_inline_curve(value))
        return PatchChange({key: curve}, {key: file}, {"walk": "path"})

    def read_tuning(self, scl: str, kbm: str, beside: Path | None = None) -> PatchChange:
        """Return the change that loads a Scala scale and keyboard map. Either name may be empty."""
        scale, keyboard_map = (self.find(name, beside) if name else None for name in (scl, kbm))
        files = {"scl": scale, "kbm": keyboard_map}
        return PatchChange({"tuning": scala.read(scale, keyboard_map)}, files, {"tuning": "scala"})

    def _read_voice(self, document: Any, folder: Path, base: Patch | None) -> Patch:
        """Return `base`, or a blank patch, with the document's `voice` and `model` applied."""
        with yaml_io.item_at(document, "voice") as voice:
            if (voice := yaml_io.text(voice, "voice").lower()) not in ("", *VOICE_KINDS):
                remedy = f"choose {', '.join(VOICE_KINDS)}"
                raise unknown_name_error("voice kind", voice, VOICE_KINDS, remedy)
        kind, patch = VOICE_KINDS.get(voice), base or _blank_patch()
        with yaml_io.item_at(document, "model") as name:
            if name := yaml_io.text(name, "model"):
                if kind and not kind.model_kinds:
                    raise VaparError(f"{kind.noun_phrase} patch has no model; remove this line")
                path = find_model(name, self.folders, folder)
                kinds = kind.model_kinds if kind else tuple(VOICE_BY_MODEL_KIND)
                kinds = model_file.INSTRUMENT_KINDS if voice == LEARNED else kinds
                patch = _with_model(patch, self._read_model(path, kinds), path)
            elif kind and not kind.model_kinds:
                patch = patch.with_change(_voice_change(voice))
            elif voice == LEARNED and patch.voice == DECAYING:
                pass  # A decaying model is learned too.
            elif voice not in ("", patch.voice) or not (base or document.get("effect")):
                raise VaparError("it names no model; add a line such as `model: violin`")
        return patch

    def _read_model(self, path: Path, kinds: Collection[str]) -> AnyModel:
        """Return the model in a file, which is read only once and must be of one of these kinds."""
        if path not in self._models:
            self.stamps.setdefault(path, file_stamp(path))
            self._models[path] = container.read(path, kinds, patch_models.assemble)
        model = self._models[path]
        container.check_kind(path, kind_of(model), kinds)
        return model

    def _patch_from_model_file(self, path: Path) -> Patch:
        """Return a default patch for a model file. An effect is applied to the microphone."""
        model = self._read_model(path, (*VOICE_BY_MODEL_KIND, spectral.ANNE))
        if kind_of(model) != spectral.ANNE:
            return _with_model(_blank_patch(), model, path)
        return _blank_patch().with_change(
            PatchChange({"effect": model}, {"effect": path}, {"effect_microphone": 1.0})
        )


def _blank_patch() -> Patch:
    """Return a patch with default values and the FM voice, which needs no model."""
    return Patch(None, defaults(), FM)


def _with_model(patch: Patch, model: AnyModel, path: Path) -> Patch:
    """Return a patch that plays the model from `path`, with that model's default values."""
    patch = patch.with_change(_voice_change(voice_of(model), model, path))
    return patch.with_change(PatchChange({}, {}, patch.model_defaults))


def _voice_change(
    voice: str, model: AnyModel | None = None, path: Path | None = None
) -> PatchChange:
    """Return the change that gives a patch a voice kind, and the model read from `path` if any."""
    fields = {
        "model": model if isinstance(model, Model) else None,
        "decaying_model": model if isinstance(model, DecayingModel) else None,
        "spectra": model if isinstance(model, SpectralModel) else None,
        "voice": voice,
    }
    return PatchChange(fields, {"model": path})


def _read_inline_curve(value: dict[Any, Any]) -> tuple[Any, Any]:
    """Return the points and the length in seconds of a contour or path that a patch spells out."""
    yaml_io.check_keys(value, ("seconds", "points"), "a contour or path")
    return _parse_nested_numbers(value.get("points")), parse_number(value.get("seconds"))


def _parse_nested_numbers(written: Any) -> Any:
    """Return a scalar or nested lists with all numeric text turned into numbers."""
    is_list = isinstance(written, yaml_tree.List)
    return [_parse_nested_numbers(item) for item in written] if is_list else parse_number(written)


def _not_found_error(kind: str, path: Path, factory_choices: list[str]) -> VaparError:
    """Return the error for a missing file, with the nearest name in the factory or its folder."""
    try:
        neighbours = [
            file.name for file in path.parent.iterdir() if file.suffix in (".yaml", ".vapar")
        ]
    except (OSError, ValueError):
        neighbours = []
    remedy = f"there is no file {str(path)[:200]}, and `vapar patches` lists the factory's"
    return unknown_name_error(kind, path.name, factory_choices + neighbours, remedy)


def _read_parameters(settings: Any) -> dict[str, Value]:
    """Return the clamped values under a patch's `parameters` key."""
    if not isinstance(settings, dict):
        raise VaparError("parameters must be indented lines such as `gain_db: -6`")
    values = {}
    for name in settings:
        with yaml_io.item_at(settings, name) as value:
            parameter = parameters.find(name)
            if parameter.transient:
                raise VaparError(f"{name} is played, not stored; remove it from the patch")
            values[name] = parameter.read(value)
    return values
