"""The `.vapar` file: a model's tensors in safetensors, with its facts as metadata."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from ..voices import grid
from ..voices.jit import Floats
from . import cepstrum, skirts, spectrogram
from .errors import VaparError
from .files import replacing
from .model import (
    AXES,
    CHANNELS,
    MAX_LATENTS,
    MAX_LAYERS,
    MAX_WIDTH,
    PITCHES,
    REGISTERS,
    STAGES,
    WALK_ORDER,
    WALK_STARTS,
    Attack,
    Model,
    Release,
    Samples,
    Walk,
)
from .network import CONDITIONS, KINDS, Cvae, Layer, Networks

SUFFIX = ".vapar"
FORMAT_VERSION = 1
_ANALYSIS = {
    "cepstral_order": cepstrum.ORDER,
    "grid_points": grid.POINTS,
    "grid_knee_hz": grid.KNEE_HZ,
    "grid_top_hz": grid.TOP_HZ,
}


_TABLES = ("body_db", "skirts_db", "centres", "slopes", "axes")
_GROUPS: dict[str, Any] = {"attack": Attack, "release": Release, "walk": Walk, "samples": Samples}
# Past these, a note could blast, shriek or never end.
_LIMITS = {
    "skirts_db": (-skirts.DEEPEST_DB, skirts.DEEPEST_DB),
    "attack.levels_db": (-100, 12),
    "attack.cents": (-200, 200),
    "release.seconds": (1e-3, 1),
    "walk.starts": (-10, 10),
    "walk.sizes": (0, 1e3),
}


def save(model: Model, path: Path) -> None:
    tensors = {name: getattr(model, name) for name in _TABLES}
    for group in _GROUPS:
        tensors |= {f"{group}.{k}": v for k, v in getattr(model, group)._asdict().items()}
    for index, cvae in enumerate(model.networks.cvaes):
        for half, layers in cvae._asdict().items():
            for number, layer in enumerate(layers):
                tensors[f"networks.{index}.{half}.{number}.weights"] = layer.weights
                tensors[f"networks.{index}.{half}.{number}.bias"] = layer.bias
    tensors = {
        name: np.ascontiguousarray(tensor, "f2" if (halved(tensor) == tensor).all() else "f4")
        for name, tensor in tensors.items()
    }
    metadata = {
        "format": "vapar",
        "format_version": str(FORMAT_VERSION),
        "kind": model.networks.kind,
        "analysis": json.dumps(_ANALYSIS),
        "pitch_range": json.dumps(model.pitch_range),
        "dynamic_range_db": json.dumps(model.dynamic_range_db),
        "credits": model.credits,
        "held_out": json.dumps(model.held_out),
        "sha256": _digest(tensors),
    }
    try:
        _assemble(tensors, metadata)
    except ValueError as error:
        raise VaparError(f"{path} was not written, as it could not be played: {error}") from error
    with replacing(path) as draft:
        draft.write_bytes(safetensors.numpy.save(tensors, metadata))


def load(path: Path) -> Model:
    try:
        if path.is_dir() or path.is_fifo():
            raise VaparError(f"cannot read {path}: it is not a file; name a {SUFFIX} file")
        path.open("rb").close()  # for the system's own word on what is wrong
        with safetensors.safe_open(path, "numpy") as file:
            metadata = file.metadata() or {}
            _check_format(metadata, path)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        return _assemble(tensors, metadata)
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror or error}") from error
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise VaparError(
            f"cannot read {path}: it is damaged or not a model ({cause}); "
            "restore a copy or train it again"
        ) from error


def _check_format(metadata: dict[str, str], path: Path) -> None:
    if metadata.get("format") != "vapar":
        raise VaparError(f"{path} is not a Vapar model; make one with `vapar train`")
    if (version := int(metadata["format_version"])) > FORMAT_VERSION:
        raise VaparError(
            f"{path} has model format {version}, and this Vapar reads up to {FORMAT_VERSION}; "
            "upgrade Vapar"
        )
    if metadata["kind"] not in KINDS:
        raise VaparError(
            f"{path} is a model of kind {metadata['kind']!r}, and this Vapar plays "
            f"{', '.join(KINDS)}; choose another model or upgrade Vapar"
        )


def _digest(tensors: dict[str, Floats]) -> str:
    """safetensors has no checksum, and one changed byte in a weight can be a loud fault."""
    return hashlib.sha256(b"".join(tensors[name].tobytes() for name in sorted(tensors))).hexdigest()


def _assemble(stored: dict[str, Floats], metadata: dict[str, str]) -> Model:
    """Check all that compiled code takes on trust."""
    _require(json.loads(metadata["analysis"]) == _ANALYSIS, "unknown analysis settings")
    for name, tensor in stored.items():
        _require(tensor.dtype in (np.float16, np.float32), f"{name} is not float16 or float32")
    tensors = {name: tensor.astype(np.float32) for name, tensor in stored.items()}
    for name, tensor in tensors.items():
        _require(bool((np.abs(tensor) < 1e6).all()), f"{name} holds NaN or huge values")
    networks = _networks(tensors, metadata["kind"])
    for name, shape in _shapes(networks.latents, len(tensors["samples.pitches"])).items():
        _require(tensors[name].shape == shape, f"{name} has the wrong shape")
    for name, (least, most) in _LIMITS.items():
        within = least <= tensors[name].min() and tensors[name].max() <= most
        _require(within, f"{name} is out of range")
    lowest, highest = map(float, json.loads(metadata["pitch_range"]))
    _require(0 <= lowest <= highest < PITCHES, "the pitch range is impossible")
    softest, loudest = map(float, json.loads(metadata["dynamic_range_db"]))
    _require(-100 <= softest <= 0 <= loudest <= 100, "the dynamic range is impossible")
    _require(metadata["sha256"] == _digest(stored), "its checksum is wrong")
    fields: dict[str, Any] = {name: tensors[name] for name in _TABLES} | {
        name: kind(*(tensors[f"{name}.{field}"] for field in kind._fields))
        for name, kind in _GROUPS.items()
    }
    return Model(
        networks,
        **fields,
        pitch_range=(lowest, highest),
        dynamic_range_db=(softest, loudest),
        credits=metadata["credits"],
        held_out=tuple(json.loads(metadata["held_out"])),
    )


def _shapes(latents: int, samples: int) -> dict[str, tuple[int, ...]]:
    return {
        "body_db": (grid.POINTS,),
        "skirts_db": (REGISTERS, grid.POINTS),
        "centres": (PITCHES, latents),
        "slopes": (PITCHES, latents),
        "axes": (AXES, latents),
        "attack.levels_db": (REGISTERS, STAGES),
        "attack.cents": (REGISTERS, STAGES),
        "attack.latents": (REGISTERS, STAGES, latents),
        "release.seconds": (REGISTERS, STAGES),
        "release.latents": (REGISTERS, STAGES, latents),
        "walk.feedback": (WALK_ORDER, CHANNELS),
        "walk.shocks": (CHANNELS, CHANNELS),
        "walk.starts": (WALK_STARTS, WALK_ORDER, CHANNELS),
        "walk.latents": (CHANNELS, latents),
        "walk.sizes": (REGISTERS, 4),
        "samples.latents": (samples, latents),
        "samples.pitches": (samples,),
        "samples.note_db": (spectrogram.ROWS, spectrogram.COLUMNS),
        "samples.note": (2,),
    }


def _networks(tensors: dict[str, Floats], kind: str) -> Networks:
    count = 1 if kind == "concatnet" else 2
    size, cvaes = 2 * cepstrum.ORDER // count, []
    for number in range(count):
        encoder = _layers(tensors, f"networks.{number}.encoder", size)
        decoder = _layers(tensors, f"networks.{number}.decoder", len(encoder[-1].bias))
        *hidden, outputs = (len(layer.bias) for layer in decoder)
        _require(outputs == size, "a decoder has the wrong output")
        fits = 1 <= len(hidden) < MAX_LAYERS and max(hidden) <= MAX_WIDTH
        _require(fits, "a decoder's size is not one that can be played")
        cvaes.append(Cvae(encoder, decoder))
    networks = Networks(kind, tuple(cvaes))
    _require(networks.latents <= MAX_LATENTS, "it has too many latents")
    return networks


def _layers(tensors: dict[str, Floats], prefix: str, inputs: int) -> tuple[Layer, ...]:
    layers: list[Layer] = []
    inputs += CONDITIONS
    while not layers or f"{prefix}.{len(layers)}.weights" in tensors:
        name = f"{prefix}.{len(layers)}"
        weights, bias = tensors[f"{name}.weights"], tensors[f"{name}.bias"]
        _require(bias.ndim == 1 and weights.shape == (inputs, len(bias)), f"{name} is misshapen")
        layers.append(Layer(weights, bias))
        inputs = len(bias)
    return tuple(layers)


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def halved(tensor: Floats) -> Floats:
    """Rounded to what float16 holds, so that it takes half the room in a file."""
    with np.errstate(over="ignore"):
        return tensor.astype(np.float16).astype(np.float32)
