"""The `.vapar` file of any kind: tensors in safetensors, with facts and a checksum as metadata."""

import hashlib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

import numpy as np
import safetensors
import safetensors.numpy

from ..voices.jit import Floats
from .errors import VaparError
from .files import replacing
from .network import KINDS

SUFFIX = ".vapar"
FORMAT_VERSION = 1
ABOUT = {
    **dict.fromkeys(KINDS, "a learned instrument"),
    "anne": "an effect, for `vapar fx`",
    "canne": "a spectral synthesizer, for `vapar play`",
    "morph": "a network for `vapar morph`",
    "blend": "a saved morph, for `vapar play`",
}
_LARGEST_BYTES = 64 << 20

Tensors = dict[str, Floats]
Made = TypeVar("Made")
# It checks all that compiled code takes on trust, and raises ValueError or KeyError.
Assemble = Callable[[Tensors, dict[str, str]], Made]


def write(path: Path, tensors: Tensors, facts: dict[str, str], assemble: Assemble[Made]) -> None:
    stored = {
        name: np.ascontiguousarray(tensor, "f2" if (halved(tensor) == tensor).all() else "f4")
        for name, tensor in tensors.items()
    }
    metadata = {"format": "vapar", "format_version": str(FORMAT_VERSION), **facts}
    metadata["sha256"] = _digest(stored)
    try:
        _open(stored, metadata, assemble)
    except ValueError as error:
        raise VaparError(f"{path} was not written, as it could not be played: {error}") from error
    with replacing(path) as draft:
        draft.write_bytes(safetensors.numpy.save(stored, metadata))


def read(path: Path, kinds: Collection[str], assemble: Assemble[Made]) -> Made:
    try:
        if path.is_dir() or path.is_fifo():
            raise VaparError(f"cannot read {path}: it is not a file; name a {SUFFIX} file")
        path.open("rb").close()  # for the system's own word on what is wrong
        require(path.stat().st_size <= _LARGEST_BYTES, f"it is over {_LARGEST_BYTES >> 20} MB")
        with safetensors.safe_open(path, "numpy") as file:
            metadata = file.metadata() or {}
            _check_format(metadata, path, kinds)
            stored = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        return _open(stored, metadata, assemble)
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror or error}") from error
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise VaparError(
            f"cannot read {path}: it is damaged or not a model ({cause}); "
            "restore a copy or train it again"
        ) from error


def kind_of(path: Path) -> str:
    """From its header alone. A file that cannot be read has none."""
    try:
        with safetensors.safe_open(path, "numpy") as file:
            return str((file.metadata() or {}).get("kind", ""))
    except (OSError, safetensors.SafetensorError):
        return ""


def _check_format(metadata: dict[str, str], path: Path, kinds: Collection[str]) -> None:
    if metadata.get("format") != "vapar":
        raise VaparError(f"{path} is not a Vapar model; make one with `vapar train`")
    if (version := int(metadata["format_version"])) > FORMAT_VERSION:
        raise VaparError(
            f"{path} has model format {version}, and this Vapar reads up to {FORMAT_VERSION}; "
            "upgrade Vapar"
        )
    if (kind := metadata["kind"]) not in ABOUT:
        raise VaparError(
            f"{path} is a model of kind {kind!r}, and this Vapar plays "
            f"{', '.join(ABOUT)}; choose another model or upgrade Vapar"
        )
    check_kind(path, kind, kinds)


def check_kind(path: Path, kind: str, kinds: Collection[str]) -> None:
    if kind not in kinds:
        raise VaparError(
            f"{path} is a model of kind {kind}, {ABOUT[kind]}; "
            f"name one of kind {' or '.join(kinds)} here"
        )


def _open(stored: Tensors, metadata: dict[str, str], assemble: Assemble[Made]) -> Made:
    for name, tensor in stored.items():
        require(tensor.dtype in (np.float16, np.float32), f"{name} is not float16 or float32")
    tensors = {name: tensor.astype(np.float32) for name, tensor in stored.items()}
    for name, tensor in tensors.items():
        require(bool((np.abs(tensor) < 1e6).all()), f"{name} holds NaN or huge values")
    made = assemble(tensors, metadata)
    require(metadata["sha256"] == _digest(stored), "its checksum is wrong")
    return made


def _digest(tensors: Tensors) -> str:
    """safetensors has no checksum, and one changed byte in a weight can be a loud fault."""
    return hashlib.sha256(b"".join(tensors[name].tobytes() for name in sorted(tensors))).hexdigest()


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def halved(tensor: Floats) -> Floats:
    """Rounded to what float16 holds, so that it takes half the room in a file."""
    with np.errstate(over="ignore"):
        return tensor.astype(np.float16).astype(np.float32)
