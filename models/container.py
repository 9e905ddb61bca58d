"""The `.vapar` file of any kind: tensors in safetensors, with facts and a checksum as metadata."""

import hashlib
import json
import stat
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

import numpy as np
import safetensors
import safetensors.numpy

from ..base.atomic_file import atomic_write
from ..base.errors import VaparError
from ..base.jit import Floats
from .instrument.networks import NETWORK_KINDS

SUFFIX = ".vapar"
FORMAT_VERSION = 1
KIND_DESCRIPTIONS = {
    **dict.fromkeys(NETWORK_KINDS, "a learned instrument"),
    "anne": "an effect, for `vapar fx`",
    "canne": "a spectral synthesizer, for `vapar play`",
    "morph": "a network for `vapar morph`",
    "blend": "a saved morph, for `vapar play`",
}
LARGEST_BYTES, LARGEST_HEADER_BYTES = 64 << 20, 4 << 20
MOST_TENSORS, MOST_AXES, LONGEST_AXIS = 256, 5, 16_384

_DAMAGE = (
    safetensors.SafetensorError,
    KeyError,
    TypeError,
    ValueError,
    ArithmeticError,
    RecursionError,
)

Tensors = dict[str, Floats]
Made = TypeVar("Made")
# It checks all that compiled code takes on trust, and raises ValueError or KeyError.
Assemble = Callable[[Tensors, dict[str, str]], Made]


def write(path: Path, tensors: Tensors, facts: dict[str, str], assemble: Assemble[Made]) -> None:
    stored = {
        name: np.ascontiguousarray(
            tensor, "f2" if (round_to_float16(tensor) == tensor).all() else "f4"
        )
        for name, tensor in tensors.items()
    }
    metadata = {"format": "vapar", "format_version": str(FORMAT_VERSION), **facts}
    metadata["sha256"] = _digest(stored)
    try:
        _open(stored, metadata, assemble)
    except ValueError as error:
        raise VaparError(f"{path} was not written, as it could not be played: {error}") from error
    with atomic_write(path) as draft:
        draft.write_bytes(safetensors.numpy.save(stored, metadata))


def read(path: Path, kinds: Collection[str], assemble: Assemble[Made]) -> Made:
    try:
        metadata = read_metadata(path)
        _check_format(metadata, path, kinds)
        return _open(safetensors.numpy.load(path.read_bytes()), metadata, assemble)
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror or error}") from error
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise VaparError(
            f"cannot read {path}: it is damaged or not a model ({cause:.200}); "
            "restore a copy or train it again"
        ) from error


def read_metadata(path: Path) -> dict[str, str]:
    """The limits are checked here, before any tensor is read."""
    if not stat.S_ISREG((status := path.stat()).st_mode):
        raise VaparError(f"cannot read {path}: it is not a file; name a {SUFFIX} file")
    require(status.st_size <= LARGEST_BYTES, f"it is over {LARGEST_BYTES >> 20} MB")
    with path.open("rb") as file:
        size = int.from_bytes(file.read(8), "little")
        require(size <= LARGEST_HEADER_BYTES, "its header is too large")
        header = json.loads(file.read(size))
    require(isinstance(header, dict), "its header is no table")
    metadata = header.pop("__metadata__", None) or {}
    require(isinstance(metadata, dict), "its facts are no table")
    require(all(isinstance(fact, str) for fact in metadata.values()), "its facts are not text")
    if metadata.get("format") == "vapar":
        require(len(header) <= MOST_TENSORS, f"it has over {MOST_TENSORS} tensors")
        for name, shape in ((name, tensor["shape"]) for name, tensor in header.items()):
            fits = len(shape) <= MOST_AXES and all(0 < size <= LONGEST_AXIS for size in shape)
            require(fits, f"{name:.60} has an impossible shape")
    return dict(metadata)


def read_kind(path: Path) -> str:
    """From its header alone. A file that cannot be read has none."""
    try:
        return read_metadata(path).get("kind", "")
    except (OSError, VaparError, *_DAMAGE):
        return ""


def _check_format(metadata: dict[str, str], path: Path, kinds: Collection[str]) -> None:
    if metadata.get("format") != "vapar":
        raise VaparError(f"{path} is not a Vapar model; make one with `vapar train`")
    if (version := int(metadata["format_version"])) > FORMAT_VERSION:
        raise VaparError(
            f"{path} has model format {version}, and this Vapar reads up to {FORMAT_VERSION}; "
            "upgrade Vapar"
        )
    if (kind := metadata["kind"]) not in KIND_DESCRIPTIONS:
        raise VaparError(
            f"{path} is a model of kind {kind!r}, and this Vapar plays "
            f"{', '.join(KIND_DESCRIPTIONS)}; choose another model or upgrade Vapar"
        )
    check_kind(path, kind, kinds)


def check_kind(path: Path, kind: str, kinds: Collection[str]) -> None:
    if kind not in kinds:
        raise VaparError(
            f"{path} is a model of kind {kind}, {KIND_DESCRIPTIONS[kind]}; "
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


def round_to_float16(tensor: Floats) -> Floats:
    """Rounded to what float16 holds, so that it takes half the room in a file."""
    with np.errstate(over="ignore"):
        return tensor.astype(np.float16).astype(np.float32)
