"""The `.vapar` file: a model's tensors in safetensors, with its facts as metadata."""

import hashlib
import json
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy

from ..voices import grid
from ..voices.jit import Floats
from . import cepstrum
from .errors import VaparError
from .files import replacing
from .model import AXES, MAX_LAYERS, MAX_WIDTH, PITCHES, Model
from .network import CONDITIONS, Cvae, Layer

SUFFIX = ".vapar"
FORMAT_VERSION = 1
_KIND = "inet"
_ANALYSIS = {
    "cepstral_order": cepstrum.ORDER,
    "grid_points": grid.POINTS,
    "grid_knee_hz": grid.KNEE_HZ,
    "grid_top_hz": grid.TOP_HZ,
}


def save(model: Model, path: Path) -> None:
    tensors = {"centres": model.centres, "axes": model.axes}
    for envelope, cvae in (("harmonic", model.harmonic), ("noise", model.noise)):
        for half, layers in cvae._asdict().items():
            for number, layer in enumerate(layers):
                tensors[f"{envelope}.{half}.{number}.weights"] = layer.weights
                tensors[f"{envelope}.{half}.{number}.bias"] = layer.bias
    tensors = {name: np.ascontiguousarray(tensor, np.float32) for name, tensor in tensors.items()}
    metadata = {
        "format": "vapar",
        "format_version": str(FORMAT_VERSION),
        "kind": _KIND,
        "analysis": json.dumps(_ANALYSIS),
        "pitch_range": json.dumps(model.pitch_range),
        "sustain_db": json.dumps(model.sustain_db),
        "credits": model.credits,
        "held_out": json.dumps(model.held_out),
        "sha256": _digest(tensors),
    }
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
    if metadata["kind"] != _KIND:
        raise VaparError(
            f"{path} is a model of kind {metadata['kind']!r}, and this Vapar plays {_KIND!r}; "
            "choose another model or upgrade Vapar"
        )


def _digest(tensors: dict[str, Floats]) -> str:
    """safetensors has no checksum, and one changed byte in a weight can be a loud fault."""
    return hashlib.sha256(b"".join(tensors[name].tobytes() for name in sorted(tensors))).hexdigest()


def _assemble(tensors: dict[str, Floats], metadata: dict[str, str]) -> Model:
    """Check all that the compiled decoder takes on trust."""
    _require(json.loads(metadata["analysis"]) == _ANALYSIS, "unknown analysis settings")
    for name, tensor in tensors.items():
        _require(tensor.dtype == np.float32, f"{name} is not float32")
        _require(bool((np.abs(tensor) < 1e6).all()), f"{name} holds NaN or huge values")
    harmonic, noise = _cvae(tensors, "harmonic"), _cvae(tensors, "noise")
    latents = harmonic.latents + noise.latents
    _require(tensors["centres"].shape == (PITCHES, latents), "centres has the wrong shape")
    _require(tensors["axes"].shape == (AXES, latents), "axes has the wrong shape")
    lowest, highest = map(float, json.loads(metadata["pitch_range"]))
    _require(0 <= lowest <= highest < PITCHES, "the pitch range is impossible")
    sustain_db = float(metadata["sustain_db"])
    _require(-100 <= sustain_db <= 0, "the sustain level is impossible")
    _require(metadata["sha256"] == _digest(tensors), "its checksum is wrong")
    return Model(
        harmonic,
        noise,
        tensors["centres"],
        tensors["axes"],
        (lowest, highest),
        sustain_db,
        metadata["credits"],
        tuple(json.loads(metadata["held_out"])),
    )


def _cvae(tensors: dict[str, Floats], envelope: str) -> Cvae:
    encoder = _layers(tensors, f"{envelope}.encoder", cepstrum.ORDER)
    decoder = _layers(tensors, f"{envelope}.decoder", len(encoder[-1].bias))
    widths = [len(layer.bias) for layer in decoder]
    _require(widths[-1] == cepstrum.ORDER, f"the {envelope} decoder has the wrong output")
    fits = 2 <= len(widths) <= MAX_LAYERS and max(widths) <= MAX_WIDTH
    _require(fits, f"the {envelope} decoder's size is not one that can be played")
    return Cvae(encoder, decoder)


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
