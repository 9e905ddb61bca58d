"""The `.vapar` container that all kinds of model share.

A file is safetensors. Its text metadata holds the format version, the model's kind and a checksum
of the tensors. This module checks what all kinds have in common, and the `Assemble` function of
each kind checks the rest.
"""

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
FORMAT_VERSION = 2  # the newest that can be read
KIND_DESCRIPTIONS = {
    **dict.fromkeys(NETWORK_KINDS, "a learned instrument"),
    "decaying": "a plucked or struck instrument",
    "anne": "an effect, for `vapar fx`",
    "canne": "a spectral synthesizer, for `vapar play`",
    "morph": "a network for `vapar morph`",
    "blend": "a saved morph, for `vapar play`",
}
_MAX_FILE_BYTES = 64 << 20
_MAX_HEADER_BYTES = 4 << 20
_MAX_TENSORS = 256
_MAX_DIMENSIONS = 5
_MAX_DIMENSION_SIZE = 32_768
_MAX_MAGNITUDE = 1e6

# Parsing a damaged file can raise any of these.
_PARSE_ERRORS = (
    safetensors.SafetensorError,
    KeyError,
    TypeError,
    ValueError,
    ArithmeticError,
    RecursionError,
)

Tensors = dict[str, Floats]
AnyModel = TypeVar("AnyModel")
# An `Assemble` function builds a model from float32 tensors and metadata. It must check every
# shape and range that compiled code relies on, and raise ValueError or KeyError if one is wrong.
Assemble = Callable[[Tensors, dict[str, str]], AnyModel]


def write(
    path: Path,
    tensors: Tensors,
    metadata: dict[str, str],
    assemble: Assemble[AnyModel],
    version: int = 1,
) -> None:
    """Write a model file atomically, or raise VaparError if `read` would refuse the result.

    A tensor is stored as float16 if that loses nothing, and otherwise as float32. `version` is
    the oldest format that has this kind of model as it is written, so older releases can open it.
    """
    stored: Tensors = {
        name: np.ascontiguousarray(
            tensor, np.float16 if (round_to_float16(tensor) == tensor).all() else np.float32
        )
        for name, tensor in tensors.items()
    }
    metadata = {"format": "vapar", "format_version": str(version), **metadata}
    metadata["sha256"] = _checksum(stored)
    try:
        _check_and_assemble(stored, metadata, assemble)
    except ValueError as error:
        raise VaparError(f"{path} was not written, as it could not be played: {error}") from error
    with atomic_write(path) as temporary_path:
        temporary_path.write_bytes(safetensors.numpy.save(stored, metadata))


def read(path: Path, kinds: Collection[str], assemble: Assemble[AnyModel]) -> AnyModel:
    """Return the model in a file, which must be of one of `kinds`, or raise VaparError."""
    try:
        metadata = read_metadata(path)
        _check_format(metadata, path, kinds)
        return _check_and_assemble(safetensors.numpy.load(path.read_bytes()), metadata, assemble)
    except OSError as error:
        raise VaparError(f"cannot read {path}: {error.strerror or error}") from error
    except _PARSE_ERRORS as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise VaparError(
            f"cannot read {path}: it is damaged or not a model ({cause:.200}); "
            "restore a copy or train it again"
        ) from error


def read_metadata(path: Path) -> dict[str, str]:
    """Return a file's metadata, and check the size limits before any tensor is read."""
    if not stat.S_ISREG((status := path.stat()).st_mode):
        raise VaparError(f"cannot read {path}: it is not a file; name a {SUFFIX} file")
    require(status.st_size <= _MAX_FILE_BYTES, f"it is over {_MAX_FILE_BYTES >> 20} MB")
    with path.open("rb") as file:
        header_bytes = int.from_bytes(file.read(8), "little")
        require(header_bytes <= _MAX_HEADER_BYTES, "its header is too large")
        header = json.loads(file.read(header_bytes))
    require(isinstance(header, dict), "its header is not a JSON object")
    metadata = header.pop("__metadata__", None) or {}
    require(isinstance(metadata, dict), "its metadata is not a JSON object")
    require(all(isinstance(value, str) for value in metadata.values()), "its metadata is not text")
    if metadata.get("format") == "vapar":
        require(len(header) <= _MAX_TENSORS, f"it has over {_MAX_TENSORS} tensors")
        for name, tensor in header.items():
            shape = tensor["shape"]
            fits = len(shape) <= _MAX_DIMENSIONS and all(
                0 < size <= _MAX_DIMENSION_SIZE for size in shape
            )
            require(fits, f"{name:.60} has an impossible shape")
    return dict(metadata)


def read_kind(path: Path) -> str:
    """Return the kind that a file's header names, or "" if the header cannot be read."""
    try:
        return read_metadata(path).get("kind", "")
    except (OSError, VaparError, *_PARSE_ERRORS):
        return ""


def _check_format(metadata: dict[str, str], path: Path, kinds: Collection[str]) -> None:
    """Raise VaparError unless the file is a model of a known version, and of one of `kinds`."""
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
    """Raise a VaparError that says what the model is for, unless `kind` is one of `kinds`."""
    if kind not in kinds:
        raise VaparError(
            f"{path} is a model of kind {kind}, {KIND_DESCRIPTIONS[kind]}; "
            f"name one of kind {' or '.join(kinds)} here"
        )


def _check_and_assemble(
    stored: Tensors, metadata: dict[str, str], assemble: Assemble[AnyModel]
) -> AnyModel:
    """Return the model that the stored tensors make, if their types, values and checksum pass."""
    for name, tensor in stored.items():
        require(tensor.dtype in (np.float16, np.float32), f"{name} is not float16 or float32")
    tensors: Tensors = {name: tensor.astype(np.float32) for name, tensor in stored.items()}
    for name, tensor in tensors.items():
        require(bool((np.abs(tensor) < _MAX_MAGNITUDE).all()), f"{name} holds NaN or huge values")
    model = assemble(tensors, metadata)
    require(metadata["sha256"] == _checksum(stored), "its checksum is wrong")
    return model


def _checksum(tensors: Tensors) -> str:
    """Return the SHA-256 of the tensors' bytes, in the order of their names.

    safetensors has no checksum of its own, and one changed byte in a weight can make a loud noise.
    """
    return hashlib.sha256(b"".join(tensors[name].tobytes() for name in sorted(tensors))).hexdigest()


def require(condition: bool, message: str) -> None:
    """Raise ValueError unless `condition` holds. `read` and `write` show the message to users."""
    if not condition:
        raise ValueError(message)


def round_to_float16(tensor: Floats) -> Floats:
    """Return float32 values that float16 holds exactly, which `write` stores at half the size."""
    with np.errstate(over="ignore"):
        return tensor.astype(np.float16).astype(np.float32)
